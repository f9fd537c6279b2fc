"""Checkpoints that wait for no exact evaluation, and the evaluations that follow a search."""

import ctypes
import json
import logging
import os
import signal
import threading
import time

import processes
import pytest
from island_cases import Saboteur, run_in

from wflo_mpi import InputError, Problem, load_result, optimize, register_objective
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.islands import progress
from wflo_mpi.islands.ranks import crew, signals
from wflo_mpi.islands.session import Session
from wflo_mpi.problem import objectives
from wflo_mpi.report.comparison import load_scenarios
from wflo_mpi.report.moves import share_names
from wflo_mpi.store.folder import RunFolder

pytestmark = pytest.mark.filterwarnings("ignore:the layout yields")


def stored_summary(folder):
    return RunFolder(folder).read()[0].summary


def watch_evaluations(monkeypatch, before):
    """Call `before` ahead of each exact evaluation, once the search has begun."""
    evaluate, search = Problem.evaluate, Session.search

    def watched(*arguments, **options):
        monkeypatch.setattr(Problem, "evaluate", lambda *given: before() or evaluate(*given))
        try:
            return search(*arguments, **options)
        finally:
            monkeypatch.setattr(Problem, "evaluate", evaluate)

    monkeypatch.setattr(Session, "search", watched)


def test_nothing_is_evaluated_until_the_last_state_is_saved(tmp_path, monkeypatch):
    seen = []
    watch_evaluations(monkeypatch, lambda: seen.append(stored_summary(tmp_path)["generations"]))
    run_in(tmp_path, {"generations": 40}, sections={"checkpoint": {"seconds": 0.001}})
    assert set(seen) == {40}
    assert (tmp_path / "checkpoint.previous.h5").exists()


def test_whoever_loads_a_running_run_gets_exact_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(Saboteur, "act", lambda: 1 / 0)
    demes = [{"algorithm": "saboteur", "at": 30, "seconds": 0.002}]
    with pytest.raises(ZeroDivisionError):
        run_in(tmp_path, {"generations": 40}, demes, 1, sections={"checkpoint": {"seconds": 0.001}})
    result = load_result(tmp_path)
    assert stored_summary(tmp_path)["value"] is None
    assert result.summary["value"] == result.problem.evaluate(result.xy).value
    assert result.summary["unseen_aep_gwh"] == result.problem.unseen_aep(result.xy)


def test_a_running_run_is_compared_by_its_names_or_asks_for_its_plugin(tmp_path, monkeypatch):
    (tmp_path / "start.csv").write_text("name,x,y\nA,200,200\nB,900,200\n")
    monkeypatch.setattr(Saboteur, "act", lambda: 1 / 0)
    monkeypatch.setattr(objectives, "_registered", {})
    register_objective("width", lambda xy: xy.std(), maximize=True)
    layout = {"turbines": 2, "start": {"file": str(tmp_path / "start.csv")}}
    sections = {"checkpoint": {"seconds": 0.001}, "layout": layout, "objective": "width"}
    demes = [{"algorithm": "saboteur", "at": 30, "seconds": 0.002}]
    with pytest.raises(ZeroDivisionError):
        run_in(tmp_path / "run", {"generations": 40}, demes, 1, sections=sections)
    assert share_names(*(one.result for one in load_scenarios([tmp_path / "run"] * 2)))
    objectives._registered.clear()
    with pytest.raises(InputError, match="--plugin"):
        load_scenarios([tmp_path / "run"] * 2)


def test_a_signal_after_the_search_ends_the_run_and_a_resume_finishes_it(tmp_path, monkeypatch, caplog):
    whole, release = run_in(tmp_path / "whole"), threading.Event()

    def stall():
        while "Evaluating layouts: 0 of" not in caplog.text and not release.wait(0.01):
            pass
        os.kill(os.getpid(), signal.SIGUSR1)
        release.wait()

    with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "wflo_mpi"):
        patch.setattr(crew, "GRACE_SECONDS", 0.05)
        patch.setattr(progress, "SHORTEST_GAP", 0.01)
        watch_evaluations(patch, stall)
        stopped = run_in(tmp_path / "parts")
    release.set()
    assert json.loads((tmp_path / "parts/summary.json").read_text()) == stopped.summary
    assert (stopped.summary["stopped_by"], stopped.summary["value"]) == ("signal", None)
    assert load_result(tmp_path / "parts").summary["value"] == stopped.evaluation.value
    assert read_layout(tmp_path / "parts/layout.csv").tolist() == stopped.xy.tolist()
    assert run_in(tmp_path / "parts", resume=True).summary["value"] == whole.summary["value"]


def test_a_signal_saves_three_thousand_turbines_before_any_is_evaluated(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr("wflo_mpi.islands.building.unrehearsed", lambda *_: {})
    monkeypatch.setattr(crew, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(progress.Progress, "__call__", lambda *_: os.kill(os.getpid(), signal.SIGUSR1))
    watch_evaluations(monkeypatch, lambda: seen.append(1))
    case = processes.ROOT / "tests/cases/three-thousand-turbines/config.yaml"
    optimize(case, out=tmp_path, overrides={"wake": {"model": "jensen"}})  # which is quicker to build
    summary = stored_summary(tmp_path)
    assert (summary["stopped_by"], summary["turbines"], seen) == ("signal", 3000, [])


def test_every_rank_takes_tasks_and_an_error_reaches_all():
    code = """

from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.islands.ranks.joining import joined
def divide(rank, item):
    return rank, 12 // item
with joined() as world:
    crew = Crew(world, world.rank)
    done = crew.follow(lambda: crew.map("", divide, [1, 2, 3, 4, 6]))
    assert world.rank or [*zip(*done)][1] == (12, 6, 4, 3, 2) and {rank for rank, _ in done} == {0, 1, 2}
    crew.follow(lambda: crew.map("", divide, [1] * 3000))  # quick tasks make the shortest waits
    try:
        crew.follow(lambda: crew.map("", divide, [1, 0]))
    except RuntimeError as error:
        assert "rank 1" in str(error) and "ZeroDivisionError" in str(error)
    else:
        raise AssertionError
"""
    processes.run_python("-c", code, ranks=3)


@pytest.mark.parametrize("module", ["llvmlite.binding", "elsewhere"])
def test_a_signal_in_a_callback_from_c_is_not_lost(module):
    names = {"__name__": module, "signal": signal, "steps": []}
    exec("def call():\n signal.raise_signal(signal.SIGUSR1)\n steps.append('ended')", names)
    with signals.noting(), pytest.raises(signals.Interrupted), signals.interruptible():
        ctypes.CFUNCTYPE(None)(names["call"])()
        for _ in range(3000):
            time.sleep(0.01)
        names["steps"].append("went on")
    assert names["steps"] == ["ended"] * (module != "elsewhere")
