"""Checks that an algorithm can handle the problem that it is given."""

from wflo_mpi.errors import InputError
from wflo_mpi.search.deme import DemeContext


def require_genome(context: DemeContext, *allowed: str) -> None:
    if context.encoding.kind not in allowed:
        raise InputError(
            f"layout.genome is {context.encoding.kind!r}; "
            f"the algorithm {context.settings.algorithm!r} allows {' or '.join(allowed)}"
        )


def refuse_rules(context: DemeContext, *keys: str) -> None:
    """The keys of `layout` that the algorithm's own moves would break, or could not search under."""
    space = context.encoding.space
    in_force = {"rows": space.rows, "max_move": space.tethers, "one_type": space.one_type}
    for key in filter(in_force.get, keys):
        raise InputError(
            f"the algorithm {context.settings.algorithm!r} cannot honour layout.{key}; use 'memetic', 'ga', "
            "'cellular' or 'nsga2'"
        )


def require_one_objective(context: DemeContext) -> None:
    objectives = context.encoding.problem.config.objectives
    if len(objectives) > 1:
        raise InputError(
            f"objective is {list(objectives)}; the algorithm {context.settings.algorithm!r} allows one "
            "objective. Name one, or use the algorithm 'nsga2'"
        )
