"""What a job is to run. It is checked now, so that a mistake does not wait in the queue."""

from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from wflo_mpi.cli.run import requested_config
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.islands.run import read_input, trial
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.folder import RunFolder
from wflo_mpi.store.lock import require_not_in_use
from wflo_mpi.store.own_files import OwnFiles
from wflo_mpi.study.inputs import prepare
from wflo_mpi.study.loading import is_study

RUN_TASKS, ARRAY_ELEMENTS = 20, 10


@dataclass(frozen=True)
class Workload:
    template: str  # its script in jobs/
    words: list[str]  # the arguments of its command, other than --out
    tasks: int | None  # None where it follows from a count for each node
    elements: int | None = None  # of a job array


def sbatch_options(arguments: Namespace) -> dict[str, str]:
    per_node = {"ntasks-per-node": str(arguments.tasks_per_node)} if arguments.tasks_per_node else {}
    return per_node | dict(option.removeprefix("--").partition("=")[::2] for option in arguments.sbatch)


def workload(arguments: Namespace) -> Workload:
    if arguments.resume and not arguments.out:
        raise InputError("--resume needs --out, the folder to continue")
    source, out = Path(arguments.config).expanduser(), arguments.out and Path(arguments.out).expanduser()
    name = str(source.absolute()) if source.is_file() else arguments.config
    return (_study if is_study(name) else _run)(arguments, name, out or None)


def _run(arguments: Namespace, name: str, out: Path | None) -> Workload:
    _refuse({"--array": arguments.array}, f"{arguments.config} is one run, and only a study is an array")
    config = _checked_config(arguments, out)
    words = [name, *(f"--set={override}" for override in arguments.set)]
    words += [f"--seed={arguments.seed}"] if arguments.seed is not None else []
    words += [f"--time-limit={arguments.time_limit}"] if arguments.time_limit else []
    words += ["--resume"] if arguments.resume else []
    return Workload(
        "run", words, _tasks(arguments, config.islands.demes or max(RUN_TASKS, arguments.nodes or 1))
    )


def _checked_config(arguments: Namespace, out: Path | None) -> Config:
    """A job that waits for another finds the folder as that one leaves it, which cannot be judged now."""
    given = sbatch_options(arguments)
    folder = RunFolder(out) if out and "dependency" not in given else None
    if folder:
        require_not_in_use(folder.path)
        folder.require_usable(arguments.resume)
    elif out:
        OwnFiles(out, "run", ()).require()
    with ExitStack() as stack:
        config, farm, _ = read_input(lambda: requested_config(arguments), folder, stack)
    trial(Problem(config, farm), _ranks(arguments))
    return config


def _ranks(arguments: Namespace) -> int:
    """The deme count of a config that gives none. Where SLURM has a say in it, the least that it can be."""
    given = {name: int(value) for name, value in sbatch_options(arguments).items() if value.isdecimal()}
    nodes = given.get("nodes", arguments.nodes or 1)
    spread = nodes * given.get("ntasks-per-node", 1)
    return given.get("ntasks") or _tasks(arguments, max(RUN_TASKS, nodes)) or spread


def _study(arguments: Namespace, name: str, out: Path | None) -> Workload:
    given = {"--seed": arguments.seed, "--time-limit": arguments.time_limit, "--set": arguments.set or None}
    _refuse(given, f"{arguments.config} is a study, which has its own keys `seeds` and `set`")
    study = prepare(name, out, resume=True).study
    if (scaling := study.settings.scaling) is None:
        elements = min(arguments.array or ARRAY_ELEMENTS, len(study.runs))
        return Workload("study", [name], _tasks(arguments, arguments.nodes or 1), elements)
    _refuse({"--array": arguments.array}, f"{arguments.config} is a scaling sweep, which is one job")
    most = max(scaling.ranks)
    if (arguments.tasks or most) < most:
        raise InputError(
            f"--tasks is {arguments.tasks}; scaling.ranks in {arguments.config} needs at least {most}"
        )
    return Workload("scaling", [name], arguments.tasks or most)


def _tasks(arguments: Namespace, default: int) -> int | None:
    """In SLURM a total would override a count for each node, socket or core."""
    is_spread = any(name.startswith("ntasks-per-") for name in sbatch_options(arguments))
    return arguments.tasks or (None if is_spread else default)


def _refuse(given: dict[str, object], reason: str) -> None:
    for option, value in given.items():
        if value is not None:
            raise InputError(f"{option} does not apply: {reason}")
