"""Maps, coordinates and site rules that once gave a wrong number, or a refusal, without naming the cause."""

import gzip
import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from search_cases import LARGE
from site_files import ORIGIN, UTM, buildable, reprojected, site_of, square, write_geojson, write_with_gdal

import wflo_mpi
from wflo_mpi import InfeasibleError, InputError, InputWarning
from wflo_mpi.cli.main import main
from wflo_mpi.config.loading import bundled_names
from wflo_mpi.config.site import load_layout
from wflo_mpi.errors import keeping_remarks
from wflo_mpi.formats.maps.reading import read_features

pytest.importorskip("pyproj")

CASES = Path(__file__).parents[1] / "cases"
SMALL = {"extends": str(CASES / "noise-ground/site.yaml"), "noise": None}


def evaluated(config, layout, **changes):
    problem = wflo_mpi.load_problem(CASES / config, overrides=changes)
    return problem.evaluate(load_layout((CASES / config).parent / layout, problem.farm.site))


def small(**changes):
    return wflo_mpi.load_problem(SMALL, overrides=changes)


def area_km2(config, changes=None):
    return buildable(wflo_mpi.load_problem(CASES / config, overrides=changes).farm.site).area / 1e6


@pytest.mark.parametrize(("unit", "scale"), [("ft", 1), ("ftUS", 1), ("m", 1200 / 3937)])
def test_a_unit_in_the_header_and_in_the_crs_counts_once(tmp_path, unit, scale):
    corners = np.loadtxt(CASES / "feet-converted-twice/plain.csv", delimiter=",", skiprows=1)
    file = tmp_path / "corners.csv"
    np.savetxt(
        file, corners * scale, delimiter=",", header=f"Easting ({unit}),Northing ({unit})", comments=""
    )
    sites = [
        wflo_mpi.load_problem(
            CASES / "feet-converted-twice/config.yaml", overrides={"site.boundary.file": one}
        )
        for one in (file, CASES / "feet-converted-twice/plain.csv")
    ]
    stated, plain = (buildable(problem.farm.site) for problem in sites)
    assert stated.area == pytest.approx(9.29e6, abs=0.01e6)
    assert stated.hausdorff_distance(plain) < 0.01


def test_the_wind_is_turned_where_grid_north_is_far_from_true_north():
    with keeping_remarks() as remarks:
        turned = evaluated("grid-north/site.yaml", "row.csv")
    assert remarks.notes["site"]["north"].startswith("true north lies 14.8° east")
    in_utm = evaluated(
        "grid-north/site.yaml", "row.csv", **{"site.turn_wind": True, "site.crs": "EPSG:32610"}
    )
    assert turned.wake_loss == pytest.approx(0.357, abs=0.001) == in_utm.wake_loss
    assert evaluated("grid-north/site.yaml", "row.csv", **{"site.turn_wind": False}).wake_loss == 0


@pytest.mark.filterwarnings("ignore::wflo_mpi.InputWarning")
def test_a_rose_and_a_spacing_ellipse_turn_alike():
    ellipse = {"layout.min_spacing": {"along": "5D", "across": "3D", "direction": 270}}
    problem = wflo_mpi.load_problem(CASES / "grid-north/rose.yaml", overrides=ellipse)
    wind = problem.farm.wind
    assert (
        wind.direction[wind.frequency.argmax()] == pytest.approx(284.8, abs=0.1) == problem.spacing.direction
    )
    assert (np.diff(wind.direction) > 0).all()


def test_a_long_edge_follows_its_own_system():
    result = evaluated("long-edges/site.yaml", "one.csv")
    assert not result.feasible and min(result.margins.values()) == pytest.approx(-200, abs=0.3)


@pytest.mark.parametrize(
    ("west", "east"), [(179.98, -179.98), (179.98, 180.02), (359.98, 0.02), (250, 250.04)]
)
@pytest.mark.parametrize("form", ["polygon", "geojson", "csv"])
def test_any_longitude_works(tmp_path, west, east, form):
    corners = [[west, -17], [east, -17], [east, -16.98], [west, -16.98]]
    (tmp_path / "a.csv").write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in corners))
    write_geojson(tmp_path / "a.geojson", [shapely.Polygon(corners)])
    source = {"polygon": corners, "crs": 4326} if form == "polygon" else {"file": str(tmp_path / f"a.{form}")}
    assert buildable(site_of(boundary=source)).area == pytest.approx(4260 * 2213, rel=0.003)


def test_a_closed_ring_as_an_exclusion_needs_its_meaning():
    with pytest.raises(InputError, match="closed rings. Set its closed_lines"):
        evaluated("kml-ring-exclusion/site.yaml", "one.csv")
    for meaning, feasible in (("area", False), ("edge", True)):
        changes = {"site.exclusions.0.closed_lines": meaning}
        assert evaluated("kml-ring-exclusion/site.yaml", "one.csv", **changes).feasible == feasible


def test_a_ring_and_a_point_with_no_setback_are_refused_until_they_exclude_something():
    case, ring, point = "exclusion-excludes-nothing/config.yaml", "site.exclusions.0", "site.exclusions.1"
    with pytest.raises(InputError, match=f"{ring}.*closed_lines"):
        evaluated(case, "layout.csv")
    with pytest.raises(InputError, match=f"{point}.*exclude nothing"):
        evaluated(case, "layout.csv", **{f"{ring}.closed_lines": "area"})
    assert not evaluated(
        case, "layout.csv", **{f"{ring}.closed_lines": "area", f"{point}.setback": 50}
    ).feasible


def test_kml_with_an_undeclared_prefix_is_read():
    assert area_km2("kml-undeclared-xsi/config.yaml") == pytest.approx(4.78, abs=0.005)


def test_a_narrow_gap_in_an_outline_is_closed_and_a_wide_one_refused(tmp_path):
    with pytest.warns(InputWarning, match="a gap of 20 m"):
        assert area_km2("unclosed-outline/config.yaml") == pytest.approx(4.78, abs=0.005)
    with pytest.raises(InputError, match="its ends are 2,000 m apart"):
        site_of(boundary={"file": write_geojson(tmp_path / "a.geojson", [shapely.LineString(square())])})


@pytest.mark.parametrize("closed", [shapely.Polygon, shapely.LineString])
def test_a_parcel_whose_outline_lacks_a_side_is_not_left_out(tmp_path, closed):
    shapes = [closed([*square(), square()[0]]), shapely.LineString(np.add(square(), 5000))]
    file = write_geojson(tmp_path / "a.geojson", shapes, [{"lot": 1}, {"lot": 2}])
    with pytest.raises(InputError, match="outline that is not closed.*where"):
        site_of(boundary={"file": file})
    assert shapely.from_wkb(site_of(boundary={"file": file, "where": {"lot": 1}}).buildable).area == 4e6


def test_a_map_is_found_in_any_folder_of_a_zip_archive(tmp_path):
    lease = shapely.Polygon(square(corner=ORIGIN))
    write_with_gdal(tmp_path / "lease.shp", [lease], UTM)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for part in tmp_path.glob("lease.*"):
            archive.write(part, f"download/GIS/Lease{part.suffix.upper()}")
            archive.writestr(f"__MACOSX/download/GIS/._Lease{part.suffix}", "shadow")
        archive.writestr("download/notes.csv", "a,b\n")
    assert read_features(tmp_path / "a.zip").geometry[0].equals(lease)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.write(write_geojson(tmp_path / "b.geojson", [shapely.Point(9, 50)]), "../houses.geojson")
    with pytest.raises(InputError, match="layers: Lease, houses"):
        read_features(tmp_path / "a.zip")
    assert read_features(tmp_path / "a.zip", "houses").geometry[0] == shapely.Point(9, 50)


def test_a_gzipped_map_is_read_and_a_foreign_one_is_named(tmp_path):
    (tmp_path / "a.geojson.gz").write_bytes(
        gzip.compress(json.dumps(shapely.Point(9, 50).__geo_interface__).encode())
    )
    assert read_features(tmp_path / "a.geojson.gz").geometry[0] == shapely.Point(9, 50)
    with pytest.raises(InputError, match="AutoCAD drawing.*It reads GeoJSON"):
        read_features(tmp_path / "a.dxf")


@pytest.mark.parametrize(
    "boundary", [{"polygon": square()}, {"circle": {"center": [1000, 1000], "radius": 1000}}]
)
def test_a_setback_from_the_boundary_binds_the_search_and_the_verdict(boundary, tmp_path):
    changes = {"site.boundary": boundary | {"setback": "1.5TH"}, "layout.turbines": 8}  # the tip is at 155 m
    problem = small(**changes)
    near = problem.evaluate([[1000, 200], [1000, -10]])
    assert "turbine 1 is 32.5 m short of the 232.5 m setback; turbine 2 is 10 m outside" in near.violations[1]
    result = wflo_mpi.optimize(SMALL, out=tmp_path, overrides=changes | {"stop.generations": 5})
    assert 0 <= result.evaluation.margins["site.boundary"] < 0.2
    with pytest.raises(InfeasibleError, match="site.boundary.setback is 1100 m"):
        small(**{"site.boundary": boundary | {"setback": "10D"}})


def test_lengths_in_tip_heights():
    problem = small(
        **{"layout.min_spacing": "2 tip heights", "site.exclusions": [{"points": [[0, 0]], "setback": "1TH"}]}
    )
    assert (problem.spacing.along, problem.farm.site.exclusions[0].setback) == (310, 155)
    with pytest.raises(InputError, match="a step of the search"):
        small(demes=[{"algorithm": "annealing", "distance": "2TH"}])


def test_columns_choose_among_a_tables_coordinates(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,lon,lat,P,Q\n500100,5600100,9.02,50.56,500300,5600300\n")
    site = {"crs": UTM, "boundary": {"polygon": square(corner=ORIGIN)}}

    def read(**keys):
        return small(site=site | {"existing": {"file": tmp_path / "a.csv", **keys}}).farm.existing[0] - ORIGIN

    with pytest.raises(InputError, match="'x' and 'y' lie .* m from the longitude.*existing.columns"):
        read()
    assert read(columns={"x": "x", "y": "y"}).tolist() == [100, 100]
    assert read(columns={"x": "P", "y": "Q"}).tolist() == [300, 300]
    assert read(crs=4326) == pytest.approx(
        np.array(reprojected(shapely.Point(9.02, 50.56), 4326, UTM).coords[0]) - ORIGIN
    )
    with pytest.raises(InputError, match="columns names limit_dba; allowed are x"):
        read(columns={"limit_dba": "P"})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"layout": {"turbines": 4, "start": {"points": [[0, 0], [0, 500], [0, 999]]}}},
            "has 3 turbines.* for 4",
        ),
        ({"noise": {"receptors": {"points": [[0, 0]]}, "sound_power_dba": 80}}, "sound_power_dba is 80"),
        (
            {"turbine_types": {"large": LARGE}, "layout.start": {"points": [[0, 0]], "type": "large"}},
            "type large, which the search may not choose",
        ),
        ({"noise": {"receptors": {"points": [[0, 0]]}, "sound_power_dba": 104, "ground": 1}}, "ground is 1"),
        ({"noise": {"receptors": {"points": [[0, 0]], "height": 1.5}, "sound_power_dba": 104}}, "is 1.5 m"),
    ],
)
def test_a_likely_slip_is_warned_of(changes, message):
    with pytest.warns(InputWarning, match=message):
        small(**changes)


def test_ordinary_input_gives_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        assert evaluated("noise-ground/site.yaml", "one.csv").feasible


def test_check_shows_how_the_input_was_read_and_writes_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check", str(CASES / "grid-north/rose.yaml"), "--set", "turbine.sheet=a"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for fact in (
        "1 polygon, in EPSG:5070",
        "area 8.00 km²",
        "mean speed 7.09 m/s at 100 m",
        "direction 270°",
    ):
        assert fact in shown
    assert "rated power 3,000 kW" in shown and shown.count("warning: ") == 1
    assert not list(tmp_path.iterdir())


def test_check_finds_what_a_run_would_say_of_its_search(capsys):
    site = str(CASES / "noise-ground/site.yaml")
    assert main(["check", site, "--set", "demes=[{algorithm: ga}, {algorithm: memtic}]"]) == 2
    assert "memtic" in capsys.readouterr().err
    assert main(["check", site, "--set", f"turbine_types.large={json.dumps(LARGE)}"]) == 0
    assert "the search does not use large" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("genome", "entry", "message"),
    [
        ("continuous", "{selection: {share: 0.2}}", "selection.share is not used by tournament"),
        (
            "continuous",
            "{algorithm: cellular, selection: {method: rank, size: 4}}",
            "size is not used by rank",
        ),
        ("continuous", "{algorithm: memetic, selection: {share: 0.2}}", "selection.share is not used"),
        ("continuous", "{algorithm: nsga2, mutation: {method: move, step: 30}}", "mutation.step is not used"),
        ("lattice", "{mutation: {step: 30}}", "mutation.step is not used"),
        ("lattice", "{algorithm: memetic, mutation: {rate: 0.1}}", "not used by memetic on the lattice"),
        ("lattice", "{algorithm: memetic}", "No warnings"),
        ("continuous", "{mutation: {step: 30}, selection: {size: 4}}", "No warnings"),
    ],
)
def test_check_names_unused_operator_settings(capsys, genome, entry, message):
    changes = ["--set", f"layout.genome={genome}", "--set", f"demes=[{entry}]"]
    assert main(["check", str(CASES / "noise-ground/site.yaml"), *changes]) == 0
    assert message in capsys.readouterr().out


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_config_gives_no_warning(capsys, name):
    assert main(["check", name]) == 0
    assert "No warnings" in capsys.readouterr().out


def test_init_site_runs_as_it_stands_and_the_run_keeps_its_warnings(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "site"]) == main(["check", "site.yaml"]) == 0
    assert "No warnings" in capsys.readouterr().out
    assert (
        main(
            [
                "run",
                "site.yaml",
                "--out",
                "a",
                "--set",
                "stop.generations=1",
                "--set",
                "demes=[{selection: {share: 0.2}}]",
            ]
        )
        == 0
    )
    assert "4.64 km² buildable" in capsys.readouterr().err
    assert "selection.share" in wflo_mpi.load_result("a").provenance["warnings"][0]


@pytest.mark.parametrize(("spacing", "least", "most"), [(1000, 8, 9), (300, 49, 60)])
def test_about_how_many_turbines_fit(spacing, least, most):
    from wflo_mpi.problem.description import turbines_that_fit

    problem = small(**{"site.boundary.polygon": square(), "layout.min_spacing": spacing})
    assert least <= turbines_that_fit(problem) <= most


def test_a_limit_is_read_under_the_name_that_an_acoustician_gives_it(tmp_path):
    result = evaluated("receptor-limit-ignored/config.yaml", "layout.csv")
    assert not result.feasible and result.noise_dba == pytest.approx(35.8, abs=0.05)

    def limits(header, **keys):
        (tmp_path / "a.csv").write_text(f"x,y,{header}\n100,800,50,30\n")
        noise = {"sound_power_dba": 105, "limit_dba": 45, "receptors": {"file": tmp_path / "a.csv", **keys}}
        return small(noise=noise).farm.receptors.limit_dba.tolist()

    with pytest.raises(InputError, match="could each be limit_dba.*columns.limit_dba"):
        limits("Day limit,Night limit")
    assert limits("Day limit,Night limit", columns={"limit_dba": "night limit"}) == [30]
    assert limits("floors,IRW Nacht") == [30]
    with pytest.raises(InputError, match=r"Lnight \(dB\) may hold the limits"):
        limits("floors,Lnight (dB)")


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Mühlenstraße"), ("cp949", "마을회관")])
def test_receptor_names_in_a_code_page_are_never_garbled_in_silence(tmp_path, encoding, name):
    (tmp_path / "a.csv").write_bytes(f"name,x,y\n{name},100,800\n".encode(encoding))
    receptors = {"file": tmp_path / "a.csv"}
    with pytest.warns(InputWarning, match="not UTF-8"):
        small(noise={"sound_power_dba": 105, "receptors": receptors})
    stated = small(noise={"sound_power_dba": 105, "receptors": receptors | {"encoding": encoding}})
    assert stated.farm.receptors.names == (name,)


def test_a_village_is_heard_at_its_loudest_point():
    result = evaluated("noise-area/site.yaml", "one.csv")
    assert result.noise_dba == pytest.approx(41.35, abs=0.01) and "1 of 1 receptors" in result.violations[0]
    assert [result.receptor_columns()[key] for key in ("name", "x", "y")] == [["village"], [400], [0]]
    inside = wflo_mpi.load_problem(CASES / "noise-area/site.yaml").evaluate([[900, 100]]).receptor_columns()
    assert np.hypot(inside["x"][0] - 900, inside["y"][0] - 100) < 36


def test_the_interim_method_has_a_fixed_ground_term():
    assert evaluated("noise-ground/site.yaml", "one.csv").noise_dba == pytest.approx(34.44, abs=0.005)
    interim = {"noise.method": "interim"}
    assert evaluated("noise-ground/site.yaml", "one.csv", **interim).noise_dba == pytest.approx(
        36.32, abs=0.005
    )
    far = interim | {"noise.receptors.points": [[5000, 0]]}
    hard = {"noise.ground": 0, "noise.receptors.points": [[5000, 0]]}
    levels = [evaluated("noise-ground/site.yaml", "one.csv", **changes).noise_dba for changes in (far, hard)]
    assert levels[1] - levels[0] == pytest.approx(3 * (1 - 30 * 104 / 5000))
    with pytest.raises(InputError, match="ground has no effect"):
        evaluated("noise-ground/site.yaml", "one.csv", **interim | {"noise.ground": 1})


def test_a_gain_over_a_start_of_another_count_names_both(tmp_path, capsys):
    assert main(["run", str(CASES / "start-of-another-count/site.yaml"), "--out", str(tmp_path)]) == 0
    assert "The start has 3 turbines, and this layout 4" in capsys.readouterr().err
