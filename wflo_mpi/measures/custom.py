"""The user's own objectives. Their terms let a compiled search ask Python about each layout that it tries."""

import collections
import contextlib
import hashlib
import math
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.compiled.callback import call_python
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct
from wflo_mpi.errors import FailingCallsError, InputError, warn
from wflo_mpi.measures.fitness import POWER, WORST, Objective
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import Layout, Term
from wflo_mpi.threads import on_own_thread

PAUSE_SECONDS = 1.0  # of calls, after which a generation makes way for signals, limits and checkpoints
RECENT_CALLS, FEWEST_FAILURES = 200, 20  # a run stops once most of the former have failed


def finite(answer: Any, source: str, turbines: int) -> float:
    try:
        value = float(answer)
    except (TypeError, ValueError):
        value = math.nan
    if not abs(value) < WORST:
        raise InputError(
            f"{source} returned {answer!r} for a layout of {turbines} turbines; "
            "it must return one finite number"
        )
    return value


def cause_of(error: BaseException) -> str:
    return (
        str(error)
        if isinstance(error, InputError)
        else "".join(traceback.format_exception_only(error)).strip()
    )


class Overdue(BaseException):
    """A generation's calls have taken long. It is to be made again later, from the answers so far."""


@dataclass
class _Attempt:
    """At one generation of one deme."""

    answers: dict[int, float]  # by a digest of the question; NaN for a failure
    unused: set[int]  # those of earlier attempts that this one has yet to reach
    seconds: float = 0.0


class CustomObjectives(Measure):
    name = "custom"

    def __init__(self, project: Project) -> None:
        self.objectives = [one for one in project.objectives if one.function]
        self.to_gwh = project.config.wind.hours_per_year / 1e6
        self._failed: collections.deque[bool] | None = None  # of the recent calls, if failures are skipped
        self._attempt: _Attempt | None = None

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if any(objective.function for objective in project.objectives) else None

    def skip_failures(self) -> None:
        """From now on a call that fails marks its layout as the worst, and raises only if most do."""
        self._failed = collections.deque(maxlen=RECENT_CALLS)

    @property
    def has_only_failed(self) -> bool:
        return bool(self._failed) and all(self._failed or ())

    @contextlib.contextmanager
    def remembering(self, answers: dict[int, float]) -> Iterator[None]:
        """A search's calls are answered from these and added to them, and may raise `Overdue`."""
        self._attempt = _Attempt(answers, set(answers))
        try:
            yield
        finally:
            self._attempt = None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        aep_gwh = found.figures.get("evaluator_aep_gwh", found.fields["aep_gwh"])
        for objective in self.objectives:
            found.quantities[objective.code] = value = self._call(objective, turbines.xy, aep_gwh)
            found.violations += [f"objective {objective.name!r} failed for this layout"] * math.isnan(value)

    def terms(self, scope: Scope) -> list[Term]:
        def term(objective: Objective) -> Term:
            def answer(xy: Floats2, aep_gwh: float) -> float:
                value = self._recall(objective, xy, aep_gwh)
                return objective.sign * WORST if math.isnan(value) else value

            return _term(answer, self.to_gwh, scope).filling(objective.code)

        return list(map(term, self.objectives))

    def move_effort(self, turbines: float) -> float:
        return 50.0 * len(self.objectives)

    def _recall(self, objective: Objective, xy: Floats2, aep_gwh: float) -> float:
        if not (attempt := self._attempt):
            return self._call(objective, xy, aep_gwh)
        question = xy.tobytes() + f"{objective.code} {aep_gwh}".encode()
        key = int.from_bytes(hashlib.blake2b(question, digest_size=8).digest(), signed=True)
        attempt.unused.discard(key)
        if key not in attempt.answers:
            # A deme that does not repeat itself would otherwise never get through a generation.
            if attempt.seconds > PAUSE_SECONDS and not attempt.unused:
                raise Overdue
            began = time.perf_counter()
            attempt.answers[key] = self._call(objective, xy, aep_gwh)
            attempt.seconds += time.perf_counter() - began
        return attempt.answers[key]

    def _call(self, objective: Objective, xy: Floats2, aep_gwh: float) -> float:
        assert objective.function
        if (failed := self._failed) is None:
            return objective.function(xy, aep_gwh)
        try:
            value = on_own_thread.get()(objective.function, xy, aep_gwh)
        except Exception as error:
            if not any(failed):
                warn(f"objective {objective.name!r} failed with {cause_of(error)}. Such layouts are skipped")
            failed.append(True)
            # Only where no work is lost: in a generation, which can be undone, or before the search.
            can_stop = self._attempt or (all(failed) and len(failed) < RECENT_CALLS)
            if can_stop and sum(failed) >= max(FEWEST_FAILURES, (len(failed) + 1) / 2):
                raise FailingCallsError(
                    f"objective {objective.name!r} failed in {sum(failed)} of its last {len(failed)} calls, "
                    f"last with {cause_of(error)}. Mend it, and run again with --resume"
                ) from error
            return math.nan
        failed.append(False)
        return value


class Callback(Struct):
    xy: Floats2
    answerer: int = 0
    count: int = 0
    answer: float = 0.0


@kernel
def _show(callback: Callback, layout: Layout) -> None:
    for turbine in range(layout.count):
        callback.xy[turbine, 0], callback.xy[turbine, 1] = layout.x[turbine], layout.y[turbine]


@kernel
def _ask(callback: Callback, count: int, measures: Floats) -> None:
    callback.count = count
    call_python(callback.answerer)
    measures[0] = callback.answer


@kernel
def load(callback: Callback, layout: Layout, measures: Floats) -> None:
    _show(callback, layout)
    _ask(callback, layout.count, measures)


@kernel
def lift(callback: Callback, layout: Layout, index: int, measures: Floats) -> None:
    _show(callback, layout)
    last = layout.count - 1
    callback.xy[index, 0], callback.xy[index, 1] = layout.x[last], layout.y[last]
    _ask(callback, last, measures)


@kernel
def probe(callback: Callback, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _show(callback, layout)
    callback.xy[layout.count, 0], callback.xy[layout.count, 1] = x, y
    _ask(callback, layout.count + 1, measures)


def _term(function: Callable[[Floats2, float], float], to_gwh: float, scope: Scope) -> Term:
    """The function never sees fewer turbines than are allowed."""
    callback = Callback(xy=np.zeros((scope.most + 1, 2)))

    def answer() -> None:
        if callback.count >= scope.fewest:
            callback.answer = function(callback.xy[: callback.count], scope.quantities.item(POWER) * to_gwh)
        else:
            callback.answer = 0.0  # the violation alone ranks such layouts

    callback.answerer = id(answer)
    vars(callback)["keeps_alive"] = answer
    asking = Method(probe, callback)
    return Term(
        load=Method(load, callback), lift=Method(lift, callback), probe=asking, place=asking, reads_power=True
    )
