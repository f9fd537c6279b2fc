"""How a run spends the evaluator's calls: half before the search, to learn from, and the rest on finalists.

Which layouts are asked about never depends on the order in which answers come. So a resumed run, on any
number of ranks, comes to the same layouts, and skips those whose answers it has.
"""

import contextlib
import itertools
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.errors import FailingCallsError, InputError, warn
from wflo_mpi.islands.choosing import ROUTED_IN_FULL, Choice, confirmed, in_order, layout_in, start_layout
from wflo_mpi.islands.evaluating import Grade, Tools, TypedLayout, evaluate_all
from wflo_mpi.islands.ranks.crew import Crew
from wflo_mpi.islands.ranks.signals import Interrupted
from wflo_mpi.islands.steering import Scout, Wakes, best_fit, scouted, usable_models
from wflo_mpi.measures.custom import cause_of
from wflo_mpi.measures.evaluator import Evaluator, layout_key
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.problem import Problem
from wflo_mpi.search.population import best_first
from wflo_mpi.store.answers import Answer, Answers

FEWEST_TO_LEARN_FROM = 8
RANKING = Grade(draft=True, whole=False)


def check_evaluator(problem: Problem, evaluator: Evaluator) -> None:
    evaluator.function()
    if len(problem.objectives) > 1:
        raise InputError(
            "evaluator judges one objective, and objective names several; remove one of the keys"
        )
    if problem.config.stop.target is not None:
        raise InputError("stop.target cannot be used with evaluator, which judges only after the search")


class Judge:
    """On rank 0."""

    def __init__(self, evaluator: Evaluator, answers: Answers) -> None:
        self.evaluator, self.answers, self.calls = evaluator, answers, evaluator.settings.calls

    def figures(self) -> dict[str, Any]:
        failures = len(self.answers) - len(self.answers.successes())
        return {"evaluator_calls": len(self.answers), "evaluator_failures": failures}

    def learn(self, crew: Crew) -> Wakes | None:
        """The models to steer by, unless a signal comes first."""
        if self.calls // 2 < FEWEST_TO_LEARN_FROM:
            return []
        models = usable_models(crew.tools.problem)
        scouts = list(zip(itertools.cycle(models), range(self.calls)))
        with contextlib.suppress(Interrupted):
            self._ask(crew, self.calls // 2, start_layout(crew.tools.encoding), scouts)
            answers = list(self.answers.successes().values())
            return best_fit(crew, models, answers) if len(answers) >= FEWEST_TO_LEARN_FROM else []
        return None

    def ask_about_finalists(self, crew: Crew, rows: Floats2, wakes: Wakes) -> bool:
        """False after a signal. Spare calls go to further scouts, whose patterns the evaluator may prefer."""
        scouts = [(wakes, self.calls + number) for number in range(self.calls)]
        try:
            [finalists] = crew.map("Choosing layouts for the evaluator", _distinct, [(rows, self.calls)])
            self._ask(
                crew, self.calls, finalists[:1] + start_layout(crew.tools.encoding) + finalists[1:], scouts
            )
        except Interrupted:
            return False
        if finalists and not any(layout_key(*layout) in self.answers for layout in finalists):
            warn("the evaluator has judged none of the search's finalists; raise evaluator.calls, and resume")
        return True

    def choose(self, crew: Crew, is_finished: bool) -> Choice | None:
        """The best of the layouts that it has judged, if there are any."""
        successes, encoding = self.answers.successes(), crew.tools.encoding
        self.evaluator.known = {key: answer.aep_gwh or 0.0 for key, answer in successes.items()}
        layouts = [(answer.xy, answer.kinds) for answer in successes.values()]
        leaders = in_order(encoding, evaluate_all(crew, RANKING, layouts))
        if is_finished and encoding.problem.draft is not encoding.problem:
            routed = evaluate_all(crew, Grade(whole=False), map(layout_in, leaders[:ROUTED_IN_FULL]))
            leaders = in_order(encoding, routed)
        if is_finished:
            leaders = confirmed(crew, leaders)
        else:
            leaders = evaluate_all(crew, Grade(draft=True), map(layout_in, leaders[:1]))
        return Choice.of(leaders[-1]) if leaders else None

    def _ask(self, crew: Crew, calls: int, layouts: list[TypedLayout], scouts: list[Scout]) -> None:
        """About the feasible layouts, and then the scouts', until the run has made so many calls."""
        answers, chosen = self.answers, dict[bytes, TypedLayout]()
        while (lack := calls - len(answers.keys() | chosen.keys())) > 0 and (layouts or scouts):
            if not layouts:
                layouts, scouts = scouted(crew, scouts[:lack]), scouts[lack:]
            evaluations, layouts = evaluate_all(crew, RANKING, layouts[:lack]), layouts[lack:]
            for one in (one for one in evaluations if one.feasible):
                chosen.setdefault(layout_key(one.xy, one.kinds), (one.xy, one.kinds))

        def take(answer: Answer) -> None:
            if not (answer.failure and crew.is_signalled):  # the signal may have ended the user's solver
                answers.add(answer)

        unknown = [layout for key, layout in chosen.items() if key not in answers]
        name = self.evaluator.settings.name
        crew.map(f"Calling {name}", _call, unknown, take, is_patient=False)
        if failed := [key for key in chosen if answers[key].failure]:
            cause = answers[failed[0]].failure
            message = f"evaluator {name!r} failed for {len(failed)} of {len(chosen)} layouts, as in {cause}"
            if 2 * len(failed) > len(chosen) and 2 * len(answers.successes()) <= len(answers):
                answers.forget(failed)
                raise FailingCallsError(
                    f"{message}. Mend it, and --resume repeats only the calls that failed"
                )
            warn(f"{message}. They are skipped")


def _call(tools: Tools, layout: TypedLayout) -> Answer:
    assert tools.problem.evaluator
    try:
        return Answer(*layout, tools.problem.evaluator.ask(*layout))
    except (Exception, SystemExit) as error:
        return Answer(*layout, None, cause_of(error))


def _distinct(tools: Tools, task: tuple[Floats2, int]) -> list[TypedLayout]:
    """The best rows' layouts, of which each has some turbine clearly apart from those of any other."""
    (rows, most), encoding, kept = task, tools.encoding, list[Floats]()
    for row in rows[best_first(rows)]:
        genes = row[COST + 1 :]
        if row[VIOLATION] > 0 or len(kept) == most:
            break
        if all(encoding.diversity(np.array([genes, other])) > 0 for other in kept):
            kept.append(genes)
    return list(map(encoding.typed_layout, kept))
