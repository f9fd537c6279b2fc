"""With resource grids at several heights, each hub height has its own wind."""

import numpy as np
import pytest
from search_cases import CUBIC_TURBINE, SQUARE

import wflo_mpi
from wflo_mpi.measures.fitness import POWER
from wflo_mpi.physics.term import copy_layout, layout_of
from wflo_mpi.problem.scorer import load
from wflo_mpi.problem.search_space import build_scorer

XY = np.array([[0.0, 300], [2000, 500], [0, 1500], [2000, 1800]])  # between the nodes a search blends powers
TYPES = {"low": CUBIC_TURBINE | {"hub_height": 60}, "high": CUBIC_TURBINE | {"hub_height": 110}}


def problem_of(tmp_path, types, wind=(), **sections):
    """The wind rises and veers with height in the west, and not in the east."""
    for height, west in ((60, "800 50 200 100 50 200 100 50 200"), (120, "100 90 250 800 90 250 100 90 250")):
        sectors = {0: west, 2000: "300 70 200 300 70 200 400 70 200"}
        nodes = [f"P {x} {y} 0 {height} 8 2 0 3 {sectors[x]}" for x in sectors for y in (0, 2000)]
        (tmp_path / f"{height}.wrg").write_text("\n".join(["2 2 0 0 2000", *nodes]))
    files = [str(tmp_path / "60.wrg"), str(tmp_path / "120.wrg")]
    return wflo_mpi.load_problem(
        {
            "site": SQUARE | {"crs": "EPSG:32632"},
            "wind": {"file": files, "turbulence": 0.1, "turbulence_deviation": 0.02} | dict(wind),
            "turbine_types": {name: TYPES[name] | {"turbulence_class": "A"} for name in types},
            "wake": {"model": "jensen", "k": 0.05},
            "layout": {"turbines": 4, "min_spacing": "3D"},
        }
        | sections
    )


def test_a_type_fares_alike_whether_it_is_listed_first_or_not(tmp_path):
    others = {"constraints": {"export_limit_mw": 3}, "uncertainty": {"wind_speed": 0.05}}
    alone, second = (
        problem_of(tmp_path, types, **others).evaluate(XY / [4, 5], ["high"] * 4)
        for types in (["high"], ["low", "high"])
    )
    assert second.turbine_gross_gwh == pytest.approx(alone.turbine_gross_gwh, rel=1e-3)
    assert second.columns["turbulence_ratio"] == pytest.approx(alone.columns["turbulence_ratio"])
    for key in ("aep_gwh", "export_loss_gwh", "p90_gwh"):
        assert second.summary()[key] == pytest.approx(alone.summary()[key], rel=5e-3) != 0


@pytest.mark.parametrize("directions", [36, 360])
def test_a_search_sees_where_a_tall_tower_pays(tmp_path, directions):
    problem = problem_of(tmp_path, TYPES, {"directions": directions})
    scorer = build_scorer(problem, 4)
    for kinds in np.array([[1, 0, 1, 0], [0, 1, 0, 1]]):
        copy_layout(layout_of(XY, kinds), scorer.layout)
        load(scorer)
        assert scorer.quantities[POWER] == pytest.approx(problem.evaluate(XY, kinds).mean_power_kw, rel=0.01)


def test_on_the_ridge_each_hub_has_the_grid_of_its_height(shared):
    projects, xy = shared / "data" / "projects", XY * 0.9 + [262900, 6504740]
    files = {height: str(projects / f"ridge_{height}m.wrg") for height in (70, 100)}
    types = {f"at{height}": CUBIC_TURBINE | {"hub_height": height} for height in files}

    def gross(file, names):
        changes = {"wind.file": file, "turbine": None, "turbine_types": {name: types[name] for name in names}}
        problem = wflo_mpi.load_problem(projects / "ridge.yaml", overrides=changes)
        return [problem.evaluate(xy, [name] * 4).turbine_gross_gwh for name in names]

    each = [gross(file, [f"at{height}"])[0] for height, file in files.items()]
    assert np.array(gross(list(files.values()), types)) == pytest.approx(np.array(each), rel=1e-3)
