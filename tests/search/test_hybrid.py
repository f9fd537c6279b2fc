import csv

import numpy as np
import pytest
from processes import ROOT, run_python
from search_cases import small_problem

import wflo_mpi
from wflo_mpi.errors import InfeasibleError
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.published.hybrid.choosing import HEAD

QUICK = {"algorithm": "hybrid", "size": 10, "generations": 2}


def finished(problem):
    (deme,) = create_demes(problem, [0], 1)
    deme.initialize()
    deme.advance(100_000)
    assert deme.converged()
    return deme, deme.tables()["cycles"]


@pytest.mark.parametrize("initialization", ["same_count", "any_count"])
def test_cycles_never_get_worse_and_beat_the_greedy_start(initialization):
    problem = wflo_mpi.load_problem("mittal", overrides={"demes.0.initialization": initialization})
    deme, stages = finished(problem)
    values = [stage["value"] for stage in stages]
    assert [stage["stage"] for stage in stages[:4]] == ["greedy", "ga", "gradient", "ga"]
    assert values == sorted(values)
    assert values[-1] > 1.05 * values[0]
    assert len(set(values[-7:])) == 1  # the last three cycles changed nothing
    assert values[-9] < values[-1]  # and the one before them did
    assert all(stage["feasible"] and stage["capacity_factor"] >= 0.2 for stage in stages)
    assert stages[-1]["turbines"] < 16
    assert problem.evaluate(deme.incumbent.layout()).value == values[-1]


def test_spacing_alone_places_16_turbines():
    problems = (
        wflo_mpi.load_problem("mittal", overrides={"constraints": {}, "seed": seed}) for seed in range(1, 11)
    )
    results = [finished(problem)[1][-1] for problem in problems]
    assert all(result["feasible"] for result in results)
    assert [result["turbines"] for result in results] == [16] * 10


def test_copies_of_one_layout_do_not_fill_the_ga():
    (deme,) = create_demes(wflo_mpi.load_problem("mittal", overrides={"constraints": {}}), [0], 1)
    deme.initialize()
    deme.advance(deme.settings.generations)
    assert len(np.unique(deme.choice.members[:, HEAD:], axis=0)) > deme.settings.size / 2


def test_refinement_gains_on_a_concave_site_with_neighbours_and_elliptical_spacing():
    problem = small_problem(
        layout={"turbines": 40, "min_spacing": {"along": "4D", "across": "2D", "direction": 30}},
        site={
            "boundary": {"polygon": [[0, 0], [3000, 0], [3000, 1200], [1400, 1300], [0, 3000]]},
            "existing": {"points": [[500, 100], [-200, 900]]},
        },
        demes=[QUICK | {"cycles": 1}],
    )
    _, (_, ga, gradient) = finished(problem)
    assert gradient["feasible"]
    assert gradient["value"] > 1.02 * ga["value"]


def test_refined_points_join_the_candidates_until_the_oldest_must_go():
    (deme,) = create_demes(small_problem(demes=[QUICK | {"candidates": 5}]), [0], 1)
    candidates = deme.candidates
    candidates.count = deme.first_points
    layouts = np.random.default_rng(1).uniform(0, 1000, (12, 12, 2))
    for xy in layouts:
        found = deme._join_candidates(xy, np.zeros(len(xy), int))
        assert np.array_equal(np.column_stack([candidates.x, candidates.y])[found], xy)
    assert np.array_equal(candidates.x[deme.first_points :], layouts[2:, :, 0].ravel())


def test_a_run_writes_the_cycle_table(tmp_path):
    result = wflo_mpi.optimize("mittal", out=tmp_path / "run", overrides={"demes": [QUICK]})
    with open(tmp_path / "run" / "cycles.csv") as file:
        stages = list(csv.DictReader(file))
    assert result.summary["stopped_by"] == "converged"
    assert stages[0]["stage"] == "greedy"
    assert result.summary["value"] >= float(stages[-1]["value"]) > float(stages[0]["value"])


def test_the_stand_in_data_is_what_its_script_generates(tmp_path):
    run_python(str(ROOT / "configs" / "data" / "generate.py"), str(tmp_path))
    generated = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(generated) == 2
    assert generated == {name: (ROOT / "configs" / "data" / name).read_text() for name in generated}


def test_a_site_whose_candidates_are_all_taken_is_infeasible():
    site = {"boundary": {"polygon": [[0, 0], [100, 0], [0, 100]]}, "existing": {"points": [[20, 20]]}}
    with pytest.raises(InfeasibleError, match="candidates keeps layout.min_spacing"):
        create_demes(small_problem(site=site, demes=[QUICK]), [0], 1)
