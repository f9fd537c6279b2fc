"""The library's two entry points. The command line is a thin layer over them."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wflo_mpi.config.farm import load_farm
from wflo_mpi.config.loading import load_config
from wflo_mpi.problem.problem import Problem
from wflo_mpi.threads import one_thread

if TYPE_CHECKING:
    from wflo_mpi.store.result import Result

Source = str | Path | Mapping[str, Any]


def load_problem(config: Source, *, overrides: Mapping[str, Any] | None = None) -> Problem:
    """Read a config and its input files, to evaluate layouts. This needs no MPI.

    `config` is a bundled name, a path or a dict. `overrides` maps dotted keys to new values, as `--set` does.
    """
    settings = load_config(config, overrides)
    return Problem(settings, load_farm(settings))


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
    """Search for the best layout, and write the results to the folder `out`, by default a new one.

    `time_limit`, in seconds, replaces the config's whole `stop`. Call this on every rank of `comm`, an mpi4py
    communicator that is by default the world. Raises `InputError` and `InfeasibleError` on every rank.
    """
    from wflo_mpi.islands.run import run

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
