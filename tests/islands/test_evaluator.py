"""A slow model as the judge, and the same care for a registered objective."""

import itertools
import json
import os
import shutil
import signal
import threading

import numpy as np
import pytest
from island_cases import config_file, fingerprint, problem_of, run_in
from search_cases import CUBIC_TURBINE

import wflo_mpi
from wflo_mpi import InputError, InputWarning, load_result
from wflo_mpi.islands import steering
from wflo_mpi.islands.run import trial
from wflo_mpi.measures import custom
from wflo_mpi.report.comparison import comparison, load_scenarios
from wflo_mpi.store.answers import ANSWERS, Answer, Answers
from wflo_mpi.store.folder import RunFolder

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")

WIDE = {"model": "jensen", "k": 0.15}


@pytest.fixture(autouse=True)
def _few_models(monkeypatch):
    monkeypatch.setattr(steering, "MODELS", [{"model": "jensen", "k": 0.02}, WIDE])
    monkeypatch.setattr(steering, "SCOUT_WORK", 20)


@pytest.fixture
def asked():
    return []


def register(asked, before=lambda: None):
    """A black box with wide wakes and a loss of 3 %."""
    wide = problem_of(sections={"wake": WIDE})

    def black_box(xy):
        before()
        asked.append(xy.tobytes())
        return 0.97 * wide.evaluate(xy).aep_gwh

    wflo_mpi.register_evaluator("box", black_box)
    return lambda xy: 0.97 * wide.evaluate(xy).aep_gwh


def judged(folder, calls=20, stop=None, resume=False, **sections):
    sections |= {"evaluator": {"name": "box", "calls": calls}}
    return run_in(folder, stop, count=2, resume=resume, sections=sections)


def test_the_demes_steer_by_the_model_that_fits_and_the_evaluator_picks_the_result(tmp_path, asked):
    box, result = register(asked), judged(tmp_path / "judged")
    summary = result.summary
    assert summary["evaluator_wakes"] == [WIDE]
    assert (summary["evaluator_calls"], summary["evaluator_failures"], len(set(asked))) == (20, 0, 20)
    assert summary["evaluator_aep_gwh"] == max(box(np.frombuffer(xy).reshape(-1, 2)) for xy in asked)
    assert summary["value"] == pytest.approx(box(result.xy), rel=1e-14)
    assert summary["aep_gwh"] == problem_of().evaluate(result.xy).aep_gwh
    under_wide = run_in(tmp_path / "wide", count=2, sections={"wake": WIDE})
    assert np.array_equal(result.history["value"], under_wide.history["value"])
    assert load_result(tmp_path / "judged").evaluation.value == summary["value"]
    assert "by box, before fixed losses" in wflo_mpi.write_report(tmp_path / "judged").read_text()
    assert len(asked) == 20


def test_a_money_objective_the_start_and_a_single_evaluation_use_its_aep(tmp_path):
    start, seen = run_in(tmp_path / "first", {"generations": 0}).xy, []
    wflo_mpi.register_evaluator(
        "box", lambda xy, types: seen.append(types) or 50.0 + np.array_equal(xy, start)
    )
    sections = {
        "layout": {"turbines": 12, "min_spacing": "4D", "start": {"points": start.tolist()}},
        "cost": {"turbine": 1e6, "discount_rate": 0.0, "lifetime_years": 10},
        "objective": "lcoe",
    }
    summary = judged(tmp_path / "run", 3, **sections).summary
    assert summary["value"] == summary["start_value"] == pytest.approx(12e6 / 10 / 51e3)
    assert summary["evaluator_aep_gwh"] == summary["start_evaluator_aep_gwh"] == 51
    config = config_file(tmp_path, sections=sections | {"evaluator": {"name": "box"}})
    assert wflo_mpi.load_problem(config).evaluate(start[::-1]).value == pytest.approx(12e6 / 10 / 50e3)
    assert seen == [["turbine"] * 12] * 4


def test_the_start_is_judged_however_many_finalists_there_are(tmp_path):
    start = run_in(tmp_path / "first", {"generations": 0}, seed=2).xy
    wflo_mpi.register_evaluator("box", lambda xy: 50.0 + np.array_equal(xy, start))
    layout = {"turbines": 12, "min_spacing": "4D", "start": {"points": start.tolist()}}
    sections = {"layout": layout, "evaluator": {"name": "box", "calls": 2}}
    result = run_in(tmp_path / "run", sections=sections, topology="none")
    assert result.summary["evaluator_aep_gwh"] == 51


def test_no_count_that_it_has_not_judged_becomes_the_result(tmp_path):
    wflo_mpi.register_evaluator("box", lambda xy: 1.0)  # far below the AEP by the search's own model
    result = judged(tmp_path, 2, layout={"turbines": {"min": 3, "max": 6}, "min_spacing": "4D"})
    assert result.summary["value"] == pytest.approx(1) and result.counts == []


def test_an_answer_holds_for_the_same_turbines_in_any_order_but_not_for_other_types():
    xy, answers = np.array([[0.0, 0], [500, 0]]), Answers()
    for places, kinds in ((xy, [0, 1]), (xy[::-1], [1, 0]), (xy, [1, 0])):
        answers.add(Answer(places, np.array(kinds), 1.0))
    assert len(answers) == 2


@pytest.mark.parametrize("at", [4, 15])
def test_a_signal_leaves_a_call_unfinished_and_no_answer_is_paid_for_twice(tmp_path, asked, at):
    register(whole := [])
    judged(tmp_path / "whole")
    release, numbers = threading.Event(), itertools.count()

    def hang():
        if next(numbers) == at:
            os.kill(os.getpid(), signal.SIGUSR1)
            release.wait()
            raise SystemExit

    register(asked, hang)
    stopped = judged(tmp_path / "parts").summary
    release.set()
    assert (stopped["stopped_by"], stopped["evaluator_calls"]) == ("signal", at)
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "parts/checkpoint.h5", tmp_path / "copy")
    with (tmp_path / "parts" / ANSWERS).open("a") as file:
        file.write('{"xy": [[1')  # as a kill leaves it
    judged(tmp_path / "parts", resume=True)
    assert asked == whole
    register(from_copy := [])
    judged(tmp_path / "copy", resume=True)
    assert from_copy == whole[at:]
    assert (
        fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "copy") == fingerprint(tmp_path / "whole")
    )


def test_a_finished_run_needs_more_calls_to_judge_a_longer_search(tmp_path, asked):
    register(asked)
    first = judged(tmp_path, 2, {"generations": 1}).summary["value"]
    with pytest.warns(InputWarning, match="raise evaluator.calls"):
        assert judged(tmp_path, 2, {"generations": 60}, resume=True).summary["value"] == first
    assert judged(tmp_path, 4, {"generations": 60}, resume=True).summary["value"] > first
    assert len(asked) == 4
    (tmp_path / ANSWERS).write_text('{"xy": 1}\n')
    with pytest.raises(InputError, match="line 1 is damaged"):
        judged(tmp_path, 4, resume=True)


def test_failures_are_counted_and_stop_the_run_only_if_most_calls_fail(tmp_path):
    outcomes = iter([1.0, None, np.nan, "text", 2.0, np.inf, 3.0, 4.0, None, 5.0])
    wflo_mpi.register_evaluator("box", lambda xy: next(outcomes) or 1 / 0)
    with pytest.raises(InputError, match="failed for 4 of 6 layouts, as in ZeroDivisionError"):
        judged(tmp_path, 6)
    with pytest.warns(InputWarning, match="failed for 1 of 6"):
        summary = judged(tmp_path, 6, resume=True).summary
    assert (summary["evaluator_calls"], summary["evaluator_failures"], summary["evaluator_aep_gwh"]) == (
        6,
        1,
        5,
    )


def test_failures_that_a_checkpoint_holds_are_repeated_once_most_calls_have_failed(tmp_path):
    numbers = itertools.count()

    def broken(xy):
        if next(numbers) == 2:
            os.kill(os.getpid(), signal.SIGUSR1)
        return np.nan

    wflo_mpi.register_evaluator("box", broken)
    assert judged(tmp_path, 6).summary["evaluator_failures"] == 2
    with pytest.raises(InputError, match="failed for 6 of 6"):
        judged(tmp_path, 6, resume=True)
    register(asked := [])
    assert judged(tmp_path, 6, resume=True).summary["evaluator_failures"] == 0
    assert len(asked) == 6


def test_failures_among_the_finalists_do_not_stop_a_run_whose_calls_mostly_succeed(tmp_path):
    numbers = itertools.count()
    wflo_mpi.register_evaluator("box", lambda xy: np.nan if next(numbers) > 10 else xy.std())
    with pytest.warns(InputWarning, match="failed for 5 of 8"):
        assert judged(tmp_path, 16).summary["evaluator_failures"] == 5


@pytest.mark.filterwarnings("ignore:layout.start has 2")
def test_it_judges_only_layouts_that_keep_pins_rows_rounding_and_one_type(tmp_path):
    (tmp_path / "start.csv").write_text("name,x,y,type\n=A,200.5,200.5,a\n<b>,900.5,200.5,a\n")
    asked = []
    wflo_mpi.register_evaluator("box", lambda xy, types: asked.append((xy, types)) or xy.std())
    layout = {"turbines": {"min": 4, "max": 6}, "rows": {"spacing": 500}, "round_to": 1, "one_type": True}
    layout |= {"start": {"file": str(tmp_path / "start.csv")}, "max_move": 0, "types": ["a", "b"]}
    types = {"a": CUBIC_TURBINE, "b": CUBIC_TURBINE | {"diameter": 90}}
    sections = {
        "layout": layout,
        "turbine": None,
        "turbine_types": types,
        "evaluator": {"name": "box", "calls": 16},
    }
    sections["constraints"] = {"export_limit_mw": 3}
    result = run_in(tmp_path / "run", {"work": 100}, [{"algorithm": "memetic"}], 1, sections=sections)
    assert len(asked) == 16
    for xy, types in asked:
        assert xy[:2].tolist() == [[200.5, 200.5], [900.5, 200.5]] and not (xy[2:] % 1).any()
        assert set(types) == {"a"} and result.problem.evaluate(xy, types).feasible
    assert result.summary["export_loss_gwh"] > 0
    assert result.summary["value"] == pytest.approx(max(xy.std() for xy, _ in asked))
    assert result.evaluation.turbine_names[:2] == ["=A", "<b>"]
    [figures] = comparison(load_scenarios([tmp_path / "run"] * 2)).sections["Figures"]
    assert ["Evaluator AEP (GWh)", f"{result.summary['value']:.3f}"] in [row[:2] for row in figures.rows]


@pytest.mark.parametrize(
    ("name", "stop", "objective", "message"),
    [
        ("other", None, "aep", "evaluator.name is 'other'"),
        ("box", {"target": 70}, "aep", "stop.target"),
        ("box", None, ["aep", "cable_length"], "one objective"),
    ],
)
def test_a_trial_refuses_what_cannot_be_judged(asked, name, stop, objective, message):
    register(asked)
    with pytest.raises(InputError, match=message):
        trial(problem_of(stop, [{"size": 8}], sections={"evaluator": {"name": name}, "objective": objective}))


BOX = f"""
import os, signal, time, wflo_mpi
from wflo_mpi.islands import steering
steering.MODELS, steering.SCOUT_WORK, calls = [{WIDE}], 20, []
def box(xy):
    open(f"called-{{os.getpid()}}", "a").close()
    calls.append(xy)
    if len(calls) == 2 and os.environ.get("PMI_RANK", os.environ.get("PMIX_RANK")) == os.environ["HANGS"]:
        os.kill(os.getpid(), signal.SIGUSR1)
        time.sleep(3600)
    time.sleep(0.1 * (xy[0, 0] % 1))
    return xy.std()
wflo_mpi.register_evaluator("box", box)
"""


def test_more_ranks_than_demes_share_the_calls_and_a_signal_to_one_stops_all(cli, tmp_path, monkeypatch):
    (tmp_path / "box.py").write_text(BOX)
    config = config_file(tmp_path, count=1, sections={"evaluator": {"name": "box", "calls": 24}})
    config.write_text(json.dumps(json.loads(config.read_text()) | {"plugins": ["box.py"]}))
    said = cli("run", config, "--out", "parts", ranks=3, status=75, env={"HANGS": 2}).stderr
    assert "nothing to do" not in said
    assert len(list(tmp_path.glob("called-*"))) == 3
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HANGS", "none")
    wflo_mpi.optimize(config, out="parts", resume=True)
    wflo_mpi.optimize(config, out="whole")
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


def with_objective(folder, function, stop=None, algorithm="ga", resume=False):
    wflo_mpi.register_objective("spread", function, maximize=True)
    demes, sections = (
        [{"algorithm": algorithm, "size": 4}],
        {"objective": "spread", "layout": {"turbines": 4}},
    )
    return run_in(folder, stop or {"generations": 8}, demes, 2, resume=resume, sections=sections)


def spread(xy):
    return xy.std(axis=0).sum()


@pytest.mark.parametrize(("algorithm", "generations"), [("ga", 8), ("memetic", 1)])
def test_a_signal_is_seen_between_an_objectives_calls_and_none_is_lost(
    tmp_path, monkeypatch, algorithm, generations
):
    calls, stop = [], {"generations": generations}

    def counted(xy):
        assert threading.current_thread() is threading.main_thread()
        calls.append(True)
        if len(calls) == signal_at:
            monkeypatch.setattr(custom, "PAUSE_SECONDS", 0.0)
            os.kill(os.getpid(), signal.SIGUSR1)
        return spread(xy)

    def evaluate_uncounted(*arguments):
        evaluate(*arguments)
        calls[-1] = False

    signal_at, evaluate = None, custom.CustomObjectives.evaluate
    monkeypatch.setattr(custom.CustomObjectives, "evaluate", evaluate_uncounted)
    with_objective(tmp_path / "rehearsal", counted, {"generations": 0}, algorithm)
    calls.clear()
    with_objective(tmp_path / "whole", counted, stop, algorithm)
    in_search, signal_at = sum(calls), sum(calls) // 2
    calls.clear()
    assert with_objective(tmp_path / "parts", counted, stop, algorithm).summary["stopped_by"] == "signal"
    assert sum(calls) <= signal_at + 4
    monkeypatch.setattr(custom, "PAUSE_SECONDS", 0.002)
    with_objective(tmp_path / "parts", counted, stop, algorithm, resume=True)
    assert sum(calls) == in_search
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


@pytest.mark.parametrize("algorithm", ["ga", "memetic"])
def test_an_objectives_failures_are_counted_and_skipped(tmp_path, algorithm):
    def patchy(xy):
        return np.nan if hash(round(xy.sum(), 3)) % 5 == 0 else spread(xy)

    with pytest.warns(InputWarning, match="Such layouts are skipped"):
        result = with_objective(tmp_path / "patchy", patchy, algorithm=algorithm)
    sound = with_objective(tmp_path / "sound", spread, algorithm=algorithm)
    assert result.summary["objective_failures"] > 0 and "objective_failures" not in sound.summary
    assert result.summary["value"] == spread(result.xy) > 0.8 * sound.summary["value"]


@pytest.mark.filterwarnings("ignore:objective 'spread' failed")
def test_an_objective_that_breaks_down_leaves_a_checkpoint(tmp_path):
    numbers, stop = itertools.count(), {"generations": 200}
    with pytest.raises(InputError, match="failed in .* ZeroDivisionError"):
        with_objective(tmp_path, lambda xy: spread(xy) if next(numbers) < 300 else 1 / 0, stop)
    assert RunFolder(tmp_path).read()[0].summary["evaluations"] >= 300
    assert with_objective(tmp_path, spread, stop, resume=True).summary["stopped_by"] == "generations"
