"""Checks that an algorithm can handle the problem that it is given."""

from wflo_mpi.errors import InputError
from wflo_mpi.search.deme import DemeContext


def require_genome(context: DemeContext, *allowed: str) -> None:
    if context.encoding.kind not in allowed:
        raise InputError(
            f"layout.genome is {context.encoding.kind!r}; "
            f"the algorithm {context.settings.algorithm!r} allows {' or '.join(allowed)}"
        )


def require_one_objective(context: DemeContext) -> None:
    objectives = context.encoding.problem.config.objectives
    if len(objectives) > 1:
        raise InputError(
            f"objective is {list(objectives)}; the algorithm {context.settings.algorithm!r} allows one "
            "objective. Name one, or use the algorithm 'nsga2'"
        )
