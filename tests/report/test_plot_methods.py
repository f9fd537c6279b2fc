import copy
import pickle

import numpy as np
import pytest
from study_cases import small_study

import wflo_mpi
from wflo_mpi.plots.wording import near_best

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    changes = {"islands.demes": 2, "demes": [{"size": 10}], "stop": {"generations": 3}}
    return wflo_mpi.optimize("kwong_wr1", out=tmp_path_factory.mktemp("run"), overrides=changes)


@pytest.mark.parametrize(
    "name", ["layout", "convergence", "diversity", "wind_rose", "wakes", "noise", "front"]
)
def test_a_result_draws_on_the_given_axes_alone(result, name, tmp_path):
    figure = Figure()
    other = figure.add_subplot(121)
    axes = figure.add_subplot(122, projection="polar" if name == "wind_rose" else None)
    assert getattr(result, f"plot_{name}")(axes) is axes
    assert axes.has_data() and not other.has_data() and not figure.legends
    figure.savefig(tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_without_axes_a_plot_gets_a_pyplot_figure(result):
    from matplotlib import pyplot

    axes = result.plot_convergence(x="work")
    assert pyplot.gcf() is axes.figure
    own = result.history[result.history["deme"] == 0]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), np.column_stack([own["work"], own["value"]]))
    pyplot.close(axes.figure)
    with pytest.raises(wflo_mpi.InputError, match="allowed are generation"):
        result.plot_convergence(Figure().subplots(), x="time")


def test_a_problem_and_a_result_can_be_pickled(result):
    assert result.front and result.evaluation
    back, problem = pickle.loads(pickle.dumps((result, result.problem)))
    assert back.evaluation.aep_gwh == problem.evaluate(result.xy).aep_gwh == result.evaluation.aep_gwh
    assert len(back.front) == len(result.front)
    assert copy.copy(problem).energy is problem.energy  # a study copies its problem for every run


@pytest.mark.filterwarnings("ignore:.*the seeds are too few")
def test_a_study_over_a_number_draws_its_curve(tmp_path):
    study = wflo_mpi.run_study(small_study(vary={"islands.interval": [2, 1, 4]}), tmp_path, workers=1)
    medians = {row["islands.interval"]: row["median"] for row in study.variants}
    assert study.plot_curve(Figure().subplots()).lines[0].get_xydata().tolist() == [
        [interval, medians[interval]] for interval in (1, 2, 4)
    ]
    for plot in (study.plot_boxes, study.plot_convergence, study.plot_diversity):
        assert plot(Figure().subplots()).has_data()
    assert (tmp_path / "figures/curve.pdf").read_bytes().startswith(b"%PDF")
    assert "Wins / ties / losses" in (tmp_path / "report.html").read_text()


def test_a_free_count_is_drawn_and_put_into_words(tmp_path):
    result = wflo_mpi.optimize("mosetti_a", out=tmp_path, overrides={"stop": {"generations": 5}})
    line = result.plot_counts(Figure().subplots()).lines[0]
    assert line.get_xydata().tolist() == [[row["turbines"], row["value"]] for row in result.counts]
    rows = [{"turbines": n, "behind": behind} for n, behind in enumerate([0.003, 0.002, 0, 0.001, 0.01], 14)]
    assert near_best(rows) == "15 to 17 turbines lie within 0.25 % of the best."
    assert near_best(rows[::2]).startswith("No other count")
