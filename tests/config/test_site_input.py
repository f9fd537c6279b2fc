"""Sites from inline shapes and from maps, in any coordinate system."""

import numpy as np
import pytest
import shapely
from site_files import ORIGIN, UTM, buildable, reprojected, site_of, square, write_geojson, write_with_gdal

from wflo_mpi.config.schema.site import PointsSource
from wflo_mpi.config.site import load_layout, load_points
from wflo_mpi.errors import InfeasibleError, InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::wflo_mpi.errors.InputWarning")

WGS84 = "EPSG:4326"
FIELD = shapely.Polygon(square(corner=ORIGIN), holes=[square(400, ORIGIN + 800)])
ISLAND = shapely.Polygon(square(500, ORIGIN + [3000, 0]))
DEGREES = [[9.0, 50.5], [9.03, 50.5], [9.03, 50.52], [9.0, 50.52]]


def test_exclusions_of_every_kind_take_their_area():
    exclusions = [
        {"polygon": square(200, (100, 100))},
        {"circle": {"center": [1000, 1000], "radius": 100}, "setback": "1D"},
        {"points": [[2100, 1000]], "setback": 200},  # outside the boundary, but its setback is not
        {"line": [[-500, 1800], [2500, 1800]], "setback": 50},
    ]
    segment = 200**2 * (np.pi / 3 - np.sqrt(3) / 4)
    left = 2000**2 - 200**2 - np.pi * 200**2 - segment - 2000 * 100
    assert left - 400 < buildable(site_of(exclusions=exclusions)).area < left


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.geojson", WGS84), ("a.kml", WGS84), ("a.shp", WGS84), ("a.shp", UTM), ("a.gpkg", "EPSG:3857")],
)
def test_regions_and_holes_arrive_in_the_local_utm_zone(tmp_path, name, crs):
    driver = "KML" if name.endswith("kml") else None
    file = write_with_gdal(tmp_path / name, reprojected([FIELD, ISLAND], UTM, crs), crs, driver=driver)
    site = site_of(boundary={"file": file})
    assert site.crs == UTM
    assert buildable(site).symmetric_difference(FIELD.union(ISLAND)).area < 0.01


def test_a_stated_crs_wins_and_every_layer_is_moved_to_it(tmp_path):
    grid, house = "EPSG:31467", shapely.Point(ORIGIN + 300)  # its axes are listed north first
    site = site_of(
        crs=31467,
        boundary={"file": write_with_gdal(tmp_path / "a.shp", [FIELD], UTM)},
        exclusions=[
            {"file": write_geojson(tmp_path / "b.json", [reprojected(house, UTM, WGS84)]), "setback": 200}
        ],
    )
    assert site.crs == grid
    assert buildable(site).distance(reprojected(house, UTM, grid)) == pytest.approx(200, abs=0.1)


def test_a_boundary_without_a_system_takes_that_of_the_map(tmp_path):
    file = write_geojson(tmp_path / "a.geojson", [reprojected(shapely.Point(ORIGIN), UTM, WGS84)])
    exclusions = [{"file": file, "setback": 100}]
    assert site_of(boundary={"polygon": square(corner=ORIGIN)}, exclusions=exclusions).crs == UTM
    with pytest.raises(InputError, match="a.geojson: its nearest feature is 5,6.* km from the boundary"):
        site_of(exclusions=exclusions)


def test_the_southern_hemisphere_has_its_own_zones():
    corners = [[151.0, -33.0], [151.02, -33.0], [151.02, -33.02]]
    assert site_of(boundary={"polygon": corners, "crs": WGS84}).crs == "EPSG:32756"


def test_geojson_in_metres_is_taken_in_the_sites_coordinates(tmp_path):
    site = site_of(boundary={"file": write_geojson(tmp_path / "a.geojson", [shapely.Polygon(square())])})
    assert (site.crs, buildable(site).area) == (None, 2000**2)


def test_local_coordinates_may_carry_a_crs():
    assert buildable(site_of(crs=UTM)).area == 2000**2


def test_closed_lines_and_tables_of_corners_are_boundaries(tmp_path):
    lines = write_geojson(tmp_path / "a.geojson", [shapely.LineString(r) for r in shapely.get_rings(FIELD)])
    assert buildable(site_of(boundary={"file": lines})).equals(FIELD)
    (tmp_path / "a.csv").write_text("Easting;Northing\n0;0\n1000,5;0\n0;1000\n")
    assert buildable(site_of(boundary={"file": str(tmp_path / "a.csv")})).area == 1000.5 * 500


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boundary": {"polygon": DEGREES}}, "site.boundary: .* look like degrees"),
        ({"boundary": {"polygon": DEGREES}, "crs": UTM}, "look like degrees"),
        ({"boundary": {"polygon": DEGREES, "crs": UTM}}, "look like degrees"),
        ({"boundary": {"circle": {"center": DEGREES[0], "radius": 900}}, "crs": UTM}, "look like degrees"),
        ({"boundary": {"polygon": DEGREES}, "crs": WGS84}, "site.crs is EPSG:4326 .* a projection in metres"),
        ({"exclusions": [{"points": DEGREES, "setback": 5}]}, "site.exclusions.0: .* look like degrees"),
        ({"boundary": {"polygon": square(), "crs": WGS84}}, "its system is in degrees"),
        ({"crs": "EPSG:2263"}, "in US survey foot"),
        ({"crs": "EPSG:3857", "boundary": {"polygon": square(corner=(1e6, 6.5e6))}}, "distorts .* by 5.*%"),
        ({"crs": "EPSG:3034", "boundary": {"polygon": square(corner=(4e6, 2.8e6))}}, "distorts .* by 3.*%"),
        ({"crs": "EPSG:999999"}, "'EPSG:999999', which is unknown"),
        ({"boundary": {"polygon": [[0, 0], [900, 900], [900, 0], [0, 900]]}}, r"Self-intersection\[450 450"),
        ({"boundary": {"polygon": [[0, 0], [100, 0], [200, 0]]}}, "site.boundary: not a valid shape"),
        ({"boundary": {"polygon": [[0, 0], [100, 0], [0, 0]]}}, "site.boundary: not a valid shape"),
        ({"boundary": {"polygon": square(), "file": "a.shp"}}, "exactly one of"),
        ({"boundary": {"polygon": square(), "where": {"kind": "a"}}}, "give file"),
        ({"exclusions": [{"points": [[5, 5]], "setback": -1}]}, "not negative"),
    ],
)
def test_bad_sites_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        site_of(**keys)


def test_a_crossed_polygon_in_a_map_is_repaired_by_name(tmp_path):
    shapes = [shapely.box(0, 1500, 200, 1700), shapely.Polygon([[0, 0], [900, 900], [900, 0], [0, 900]])]
    with pytest.warns(InputWarning, match="a.geojson, feature 2: not a valid shape"):
        site = site_of(exclusions=[{"file": write_geojson(tmp_path / "a.geojson", shapes)}])
    assert buildable(site).area == 2000**2 - 200**2 - 900**2 / 2


@pytest.mark.parametrize("shape", [{"line": [[0, 0], [900, 900]]}, {"points": [[5, 5]]}])
def test_an_exclusion_that_excludes_nothing_is_refused(shape):
    with pytest.raises(InputError, match=r"site.exclusions.0 \(road\): .* exclude nothing"):
        site_of(exclusions=[shape | {"name": "road"}])


def test_a_polygon_may_have_its_label_and_a_network_of_roads_its_loops(tmp_path):
    pond, loop = shapely.box(100, 100, 300, 300), shapely.box(500, 500, 1500, 1500).exterior.coords
    file = write_geojson(tmp_path / "a.geojson", [pond, pond.centroid, shapely.LineString(pond.exterior)])
    assert buildable(site_of(exclusions=[{"file": file}])).area == 2000**2 - 200**2
    roads = [shapely.LineString(loop), shapely.LineString([[0, 1000], [500, 1000]])]
    site = site_of(exclusions=[{"file": write_geojson(tmp_path / "b.geojson", roads), "setback": 50}])
    assert buildable(site).contains(shapely.Point(1000, 1000))


def test_a_closed_line_beside_a_boundarys_polygons_is_not_dropped(tmp_path):
    file = write_geojson(tmp_path / "a.geojson", [FIELD, shapely.LineString(ISLAND.exterior)])
    with pytest.raises(InputError, match="1 closed lines, which may be parcels"):
        site_of(boundary={"file": file})


def test_features_may_have_setbacks_of_their_own(tmp_path):
    (file := tmp_path / "a.csv").write_text("x,y,Buffer (m)\n500,500,300\n1500,1500,\n")
    houses = {"file": str(file), "setback": 100}
    with pytest.raises(InputError, match=r"'Buffer \(m\)' may give .*site.exclusions.0.columns.setback"):
        site_of(exclusions=[houses])
    for column, radii in (("Buffer (m)", [300, 100]), ("", [100, 100])):
        left = buildable(site_of(exclusions=[houses | {"columns": {"setback": column}}])).area
        assert 2000**2 - left == pytest.approx(np.pi * np.square(radii).sum(), rel=0.002)


def test_the_exclusion_that_leaves_nothing_is_named():
    exclusions = [{"points": [[0, 0]], "setback": 10}, {"points": [[1000, 1000]], "setback": 1500}]
    with pytest.raises(InfeasibleError, match="site.exclusions.1: .* 1500 m, no buildable area"):
        site_of(exclusions=exclusions)


def test_layouts_in_degrees_are_projected_and_unmarked_degrees_are_caught(tmp_path):
    site, file = site_of(crs=UTM, boundary={"polygon": square(corner=ORIGIN)}), tmp_path / "a.csv"
    lon, lat = reprojected(shapely.Point(ORIGIN + 100), UTM, WGS84).coords[0]
    file.write_text(f"Latitude,Longitude\n{lat!r},{lon!r}\n")
    assert load_layout(file, site) == pytest.approx(np.array([ORIGIN + 100]), abs=1e-6)
    file.write_text(f"x,y\n{lon!r},{lat!r}\n")
    with pytest.raises(InputError, match="look like degrees"):
        load_layout(file, site)
    assert load_points(PointsSource(file=str(file), crs=WGS84), site, "key")[0] == pytest.approx(ORIGIN + 100)


def test_a_layout_far_from_the_site_is_read_with_a_warning(tmp_path):
    (file := tmp_path / "a.csv").write_text("x,y\n0,0\n0.5,0\n")
    assert len(load_layout(file, site_of())) == 2
    file.write_text("x,y\n0,0\n560,0\n")
    with pytest.warns(InputWarning, match="km from the boundary"):
        assert len(load_layout(file, site_of(boundary={"polygon": square(corner=ORIGIN)}))) == 2


def test_turbines_must_be_points(tmp_path):
    area = shapely.box(0, 0, 500, 500)
    with pytest.raises(InputError, match="holds 0 points"):
        load_layout(write_geojson(tmp_path / "a.geojson", [area]), site_of())
    with pytest.warns(InputWarning, match="takes its 2 points"):
        mixed = [area, shapely.MultiPoint([[900, 1], [5, 600]])]
        assert load_layout(write_geojson(tmp_path / "b.json", mixed), site_of()).tolist() == [
            [900, 1],
            [5, 600],
        ]
