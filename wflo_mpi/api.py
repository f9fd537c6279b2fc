"""The library's two entry points. The command line is a thin layer over them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.plugins import refuse_search_by_plugin
from wflo_mpi.problem.problem import Problem
from wflo_mpi.threads import one_thread

if TYPE_CHECKING:
    from wflo_mpi.store.result import Result

Source = str | Path | Mapping[str, Any]


def load_problem(config: Source, *, overrides: Mapping[str, Any] | None = None) -> Problem:
    """Read a config and its input files, to evaluate layouts. This needs no MPI.

    Parameters
    ----------
    config
        The name of a bundled config, the path of a file, or the config itself as a dict.
    overrides
        New values by dotted key, as `--set` gives them: `{"wake.k": 0.05}`.
    """
    settings = load_config(config, overrides)
    problem = Problem(settings, load_farm(settings))
    if problem.evaluator:
        problem.evaluator.asks = True
    return problem


def optimize(
    config: Source,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    comm: Any = None,
) -> "Result":
    """Search for the best layout, as the command `run` does.

    Call this on every rank of `comm`. `InputError` and `InfeasibleError` are raised on all of them. After a
    signal it returns the result so far, with `signal` as the summary's `stopped_by`.

    Parameters
    ----------
    config
        The name of a bundled config, the path of a file, or the config itself as a dict.
    out
        The folder for the results; by default a new one under `runs`.
    seed
        Replaces the config's `seed`.
    time_limit
        Seconds of search. It replaces the config's whole `stop`.
    overrides
        New values by dotted key, as `--set` gives them: `{"wake.k": 0.05}`.
    resume
        Continue from the checkpoint in `out`.
    comm
        An mpi4py communicator; by default all the processes that the launcher started.
    """
    from wflo_mpi.islands.run import run

    refuse_search_by_plugin()
    changes = run_overrides(overrides or {}, seed, time_limit)
    with one_thread():
        return run(lambda: load_config(config, changes), out=out, resume=resume, comm=comm)


def run_overrides(overrides: Mapping[str, Any], seed: int | None, time_limit: float | None) -> dict[str, Any]:
    """The overrides, with a seed and a time limit, which win over them."""
    changes = dict(overrides)
    if seed is not None:
        changes["seed"] = seed
    if time_limit is not None:
        changes.pop("stop", None)  # to come last, after any key inside it
        changes["stop"] = {"seconds": time_limit}
    return changes
