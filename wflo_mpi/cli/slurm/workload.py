"""What a job is to run. It is checked now, so that a mistake does not wait in the queue."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from wflo_mpi.cli.run import requested_config
from wflo_mpi.config.farm import load_farm
from wflo_mpi.errors import InputError
from wflo_mpi.problem.problem import Problem
from wflo_mpi.study.loading import is_study, load_study

RUN_TASKS, ARRAY_ELEMENTS = 20, 10


@dataclass(frozen=True)
class Workload:
    template: str  # its script in jobs/
    words: list[str]  # the arguments of its command, other than --out
    tasks: int
    elements: int | None = None  # of a job array


def workload(arguments: Namespace) -> Workload:
    if arguments.resume and not arguments.out:
        raise InputError("--resume needs --out, the folder to continue")
    source = Path(arguments.config).expanduser()
    name = str(source.absolute()) if source.is_file() else arguments.config
    return (_study if is_study(name) else _run)(arguments, name)


def _run(arguments: Namespace, name: str) -> Workload:
    _refuse({"--array": arguments.array}, f"{arguments.config} is one run, and only a study is an array")
    config = requested_config(arguments)
    Problem(config, load_farm(config))
    words = [name, *(f"--set={override}" for override in arguments.set)]
    words += [f"--seed={arguments.seed}"] if arguments.seed is not None else []
    words += [f"--time-limit={arguments.time_limit}"] if arguments.time_limit else []
    words += ["--resume"] if arguments.resume else []
    return Workload(
        "run", words, arguments.tasks or config.islands.demes or max(RUN_TASKS, arguments.nodes or 1)
    )


def _study(arguments: Namespace, name: str) -> Workload:
    given = {"--seed": arguments.seed, "--time-limit": arguments.time_limit, "--set": arguments.set or None}
    _refuse(given, f"{arguments.config} is a study, which has its own keys `seeds` and `set`")
    study = load_study(name)
    load_farm(study.variants[0].config)
    if (scaling := study.settings.scaling) is None:
        elements = min(arguments.array or ARRAY_ELEMENTS, len(study.runs))
        return Workload("study", [name], arguments.tasks or arguments.nodes or 1, elements)
    _refuse({"--array": arguments.array}, f"{arguments.config} is a scaling sweep, which is one job")
    most = max(scaling.ranks)
    if (arguments.tasks or most) < most:
        raise InputError(
            f"--tasks is {arguments.tasks}; scaling.ranks in {arguments.config} needs at least {most}"
        )
    return Workload("scaling", [name], arguments.tasks or most)


def _refuse(given: dict[str, object], reason: str) -> None:
    for option, value in given.items():
        if value is not None:
            raise InputError(f"{option} does not apply: {reason}")
