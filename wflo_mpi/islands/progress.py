"""What rank 0 says about a run. Whole lines, since under a launcher a terminal looks like a batch log."""

import json
import logging
import math
import sys
import time
from typing import Any

from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import warn
from wflo_mpi.islands.stopping.rules import Rules
from wflo_mpi.islands.stopping.status import Status
from wflo_mpi.islands.stopwatch import Stopwatch
from wflo_mpi.plots.wording import counted, edge_of_range, is_money, money, near_best, since_start
from wflo_mpi.problem.gains import gain, overstatement
from wflo_mpi.problem.objectives import Objective, objectives_of
from wflo_mpi.store.result import Result

log = logging.getLogger("wflo_mpi")

SHORTEST_GAP, LONGEST_GAP = 2.0, 60.0  # seconds between lines; the gap grows with the run
MOST_HOSTS = 5
REASONS = {
    "signal": "Stopped by a signal",
    "converged": "Converged",
    "infeasible": "Gave up",
}


class Progress:
    def __init__(self, objective: Objective, rules: Rules, watch: Stopwatch) -> None:
        self.objective, self.rules, self.watch = objective, rules, watch
        self._began = watch.total
        self._last = (watch.total, rules.memory.check)

    def __call__(self, status: Status) -> None:
        now, (then, before) = self.watch.total, self._last
        if now < then + _gap(then - self._began) or not status.unfinished:
            return
        generation = max(int(-status.negated_clock), 0)
        self._last = (now, generation)
        rate, rules = max(generation - before, 0) / (now - then), self.rules
        of = f" of {rules.generations:,}" if rules.generations < sys.maxsize else ""
        parts = [f"generation {generation:,}{of}", self._best(), f"{rate:,.{int(rate < 100)}f} generations/s"]
        used = max(status.evaluations_used, status.work_used)
        left = min(
            (rules.stop.seconds or math.inf) - now,
            (rules.generations - generation) / rate if of and rate else math.inf,
            now * (1 / used - 1) if used else math.inf,
        )
        log.info(
            "%s  %s", _clock(now), ", ".join(parts + ([f"{_clock(left)} left"] if left < math.inf else []))
        )

    def _best(self) -> str:
        cost, front = self.rules.memory.cost, self.rules.front
        if cost == math.inf:
            return "no feasible layout yet"
        best = f"best about {_amount(self.objective.sign * cost, self.objective)}"
        return f"{best}, hypervolume {front.history['hypervolume'][-1]:.6g}" if front else best


class Work:
    """Tells of tasks before and after the search, if they take a while."""

    def __init__(self) -> None:
        self._began = self._last = 0.0
        self._what = ""

    def __call__(self, what: str, done: int, tasks: int) -> None:
        now = time.monotonic()
        if what != self._what:
            self._what, self._began, self._last = what, now, now
        elif now >= self._last + _gap(self._last - self._began):
            self._last = now
            log.info("%s  %s%s", _clock(now - self._began), what, f": {done} of {tasks} done" * (tasks > 1))


class Waiting:
    """Names the ranks for which rank 0 waits at the start: their hosts may have kernels to compile."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._due = 2 * SHORTEST_GAP

    def __call__(self, missing: dict[int, str]) -> None:
        if (waited := time.monotonic() - self._began) >= self._due:
            self._due = waited + min(waited, LONGEST_GAP)
            hosts = list(dict.fromkeys(missing.values()))
            named = ", ".join(hosts[:MOST_HOSTS]) + " and other hosts" * (len(hosts) > MOST_HOSTS)
            ranks = counted(len(missing), "rank")
            log.info("Waiting for %s on %s to compile or load kernels: %.0f s", ranks, named, waited)


def announce_start(config: Config, ranks: int, folder: object, resumed: Result | None) -> None:
    demes, seed = config.islands.demes or 1, config.seed
    verb = f"Resuming from generation {resumed.summary['generations']:,}" if resumed else "Searching"
    log.info(
        "%s with %s on %s, seed %d, in %s", verb, counted(demes, "deme"), counted(ranks, "rank"), seed, folder
    )
    if ranks > demes and not config.evaluator:
        warn(f"islands.demes is {demes}, so {ranks - demes} of the {ranks} ranks have nothing to do")


def announce_end(result: Result) -> None:
    summary, objective = result.summary, objectives_of(result.config)[0]
    reason, generations = summary["stopped_by"], counted(summary["generations"], "generation")
    log.info(
        "%s after %s and %.1f s: %s, %s.",
        *(REASONS.get(reason, f"Reached stop.{reason}"), generations, summary["search_seconds"]),
        *(counted(summary["evaluations"], "evaluation"), counted(summary["moves"], "move")),
    )
    if summary["feasible"]:
        log.info(
            "Best layout: %s %s, %s, efficiency %.2f %%.",
            *(objective.name, _amount(result.evaluation.value, objective)),
            *(counted(summary["turbines"], "turbine"), 100 * summary["efficiency"]),
        )
        _announce_gains(summary)
        if changes := since_start(summary):
            log.info("%s", changes)
        if edge := edge_of_range(summary["turbines"], *result.config.layout.count_range()):
            log.info("%s", edge)
    elif summary["feasible"] is None:
        log.info("There was no time to evaluate or check the best layout. `report` will do that.")
    if "evaluator_calls" in summary:
        wakes = " and ".join(map(json.dumps, summary.get("evaluator_wakes", ()))) or "the config's own model"
        calls = counted(summary["evaluator_calls"], "call")
        log.info("The evaluator had %s, of which %d failed.", calls, summary["evaluator_failures"])
        log.info("The demes steered by %s.", wakes)
    if len(result.counts) > 1:
        log.info("%s", near_best(result.counts))
    if summary.get("front_size"):
        log.info(
            "Front: %s, hypervolume %.6g.", counted(summary["front_size"], "layout"), summary["hypervolume"]
        )
    resume = f" To go on, run again with --out {result.folder} --resume" * (reason == "signal")
    log.info("The results are in %s.%s", result.folder, resume)


def warn_of_unbeaten_reference(summary: dict[str, Any]) -> None:
    if summary.get("front_size") and summary["hypervolume"] == 0:
        point = ", ".join(f"{key} {value:g}" for key, value in summary["hypervolume_reference"].items())
        warn(
            f"no layout beats the reference point ({point}) on every objective, so the hypervolume is 0 and "
            "says nothing about progress; give a worse point as pareto.reference, or leave that key out"
        )


def _announce_gains(summary: dict[str, Any]) -> None:
    labels = {
        "evaluator_aep_gwh": "by the evaluator:          ",
        "aep_gwh": "on the modelled directions:",
        "unseen_aep_gwh": "on the unseen directions:  ",
    }
    for key, label in labels.items():
        if key in summary:
            share = gain(summary, key)
            beside = (
                "" if share is None else f", start {summary[f'start_{key}']:.3f} GWh, {100 * share:+.2f} %"
            )
            log.info("  AEP %s %.3f GWh%s", label, summary[key], beside)
    for name, aep in summary.get("model_aep_gwh", {}).items():
        beside = ""
        if (share := summary.get("model_gain", {}).get(name)) is not None:
            beside = f", start {summary['start_model_aep_gwh'][name]:.3f} GWh, {100 * share:+.2f} %"
        log.info("  AEP under %s: %.3f GWh%s", name, aep, beside)
    if summary.get("start_turbines", summary["turbines"]) != summary["turbines"]:
        log.info(
            "  The start has %d turbines, and this layout %d.", summary["start_turbines"], summary["turbines"]
        )
    if message := overstatement(summary):
        warn(message)


def _amount(value: float, objective: Objective) -> str:
    return money(value) if is_money(objective.name) else f"{value:.7g} {objective.unit}".rstrip()


def _gap(elapsed: float) -> float:
    return min(max(elapsed / 4, SHORTEST_GAP), LONGEST_GAP)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(max(round(seconds), 0), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
