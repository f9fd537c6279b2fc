"""A Pareto front: feasible layouts, exactly evaluated, of which none dominates another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.measures.fitness import Objective
from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Front:
    """Layouts stand best first on the first objective."""

    objectives: tuple[Objective, ...]
    layouts: tuple[Floats2, ...]
    evaluations: tuple[Evaluation, ...]
    values: Floats2  # (layout, objective), in the objectives' own units
    reference: Floats  # the values from which the hypervolume is measured
    hypervolume: float

    @property
    def types(self) -> tuple[list[str] | None, ...]:
        """For each layout, the names of its turbines' types, if the config names types."""
        return tuple(evaluation.turbine_types for evaluation in self.evaluations)

    def __len__(self) -> int:
        return len(self.layouts)

    def pick(self, best: str | None = None, /, **limits: float) -> int:
        """The index of the best layout on an objective, by default the first, within limits on any.

        `pick(noise=45)` on a front of `[aep, noise]` finds the most energy at 45 dB(A) or less.
        """
        target, candidates = self._place(best) if best else 0, np.arange(len(self))
        if not len(self):
            raise InfeasibleError("the front has no feasible layout")
        for word, limit in limits.items():
            place = self._place(word)
            objective = self.objectives[place]
            costs = objective.sign * self.values[candidates, place]
            if not costs.min() <= objective.sign * limit:
                bound = f"{objective.key} of at {'least' if objective.maximize else 'most'} {limit:g}"
                bound += " within the other limits" * (len(candidates) < len(self))
                nearest = objective.sign * costs.min()
                raise InfeasibleError(f"no layout on the front has {bound}; the nearest has {nearest:.6g}")
            candidates = candidates[costs <= objective.sign * limit]
        return int(candidates[np.argmin(self.objectives[target].sign * self.values[candidates, target])])

    def _place(self, word: str) -> int:
        """An objective may be given by its name or by its column's."""
        for place, objective in enumerate(self.objectives):
            if word in (objective.name, objective.key):
                return place
        names = ", ".join(objective.name for objective in self.objectives)
        raise InputError(f"{word!r} is no objective of this front; allowed are {names}")

    def summary(self) -> dict[str, Any]:
        """The keys of `summary.json` that describe a front."""
        reference = {
            item.key: value for item, value in zip(self.objectives, self.reference.tolist(), strict=True)
        }
        return {"front_size": len(self), "hypervolume": self.hypervolume, "hypervolume_reference": reference}

    def table(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """For each layout, its row of `pareto.csv` and the columns of its own file."""
        return [
            (
                result.values
                | {"aep_gwh": result.aep_gwh, "efficiency": result.efficiency, "turbines": len(xy)},
                result.layout_columns(),
            )
            for xy, result in zip(self.layouts, self.evaluations, strict=True)
        ]


def exact_front(problem: Problem, evaluations: Iterable[Evaluation | None], reference: Floats) -> Front:
    """Those of the layouts that are feasible and not dominated. `reference` is in costs, as scores are."""
    objectives = problem.objectives
    feasible = [result for result in evaluations if result and result.feasible]
    values = np.reshape(
        [result.values[item.key] for result in feasible for item in objectives], (-1, len(objectives))
    )
    signs = np.array([objective.sign for objective in objectives])
    kept = non_dominated(values * signs)
    return Front(
        objectives=objectives,
        layouts=tuple(feasible[index].xy for index in kept),
        evaluations=tuple(feasible[index] for index in kept),
        values=values[kept],
        reference=reference * signs + 0.0,
        hypervolume=hypervolume(values[kept] * signs, reference),
    )


def non_dominated(costs: Floats2) -> Ints:
    """Their indices, best first on the first cost. Of equal rows, only the first counts."""
    import moocore

    order = np.lexsort(costs.T[::-1])
    order = order[np.append(True, (costs[order[1:]] != costs[order[:-1]]).any(axis=1))[: len(order)]]
    return order[moocore.is_nondominated(costs[order])] if len(order) else order


def hypervolume(costs: Floats2, reference: Floats) -> float:
    import moocore

    within = costs[(costs < reference).all(axis=1)]
    return float(moocore.hypervolume(within, ref=reference)) if len(within) else 0.0
