"""Wind farm layout optimisation on islands of MPI ranks.

With no command it optimises the bundled benchmark mosetti_c, one deme on each rank, until 60
generations bring no gain.
"""

import atexit
import gc
import importlib
import signal
import sys
import traceback
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from wflo_mpi import __version__
from wflo_mpi.cli import console
from wflo_mpi.cli.exits import BAD_INPUT, FAILED, FINISHED, INFEASIBLE, STOPPED
from wflo_mpi.config.plugins import import_plugins
from wflo_mpi.errors import InfeasibleError, InputError
from wflo_mpi.islands.ranks import signals
from wflo_mpi.launcher import abort, launched_rank, launched_size, leave_status, rank_failed
from wflo_mpi.threads import default_to_one_thread

# Each is a module of this package, with `add_arguments` and `execute`; its docstring is its help. It keeps
# heavy imports inside `execute`. Under a launcher only rank 0 executes it, unless it sets COLLECTIVE.
COMMANDS = (
    "init",
    "check",
    "run",
    "evaluate",
    "study",
    "submit",
    "status",
    "report",
    "export",
    "compare",
    "pick",
)
DEFAULT = ("run", "mosetti_c", "--set", "stop.stall=60")  # many demes need few of its generations

EPILOG = """\
a first run:
  wflo-mpi init horns_rev
  mpirun -n 4 wflo-mpi run horns_rev.yaml --out runs/a --time-limit 60
  wflo-mpi report runs/a

exit status:
  0 finished, 2 bad input, 3 no feasible layout, 75 stopped after a checkpoint, 1 anything else

`wflo-mpi COMMAND --help` explains a command.
"""


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def build_parser() -> ArgumentParser:
    style: dict[str, Any] = {"formatter_class": RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = Parser("wflo-mpi", description=__doc__, epilog=EPILOG, **style)
    parser.add_argument("--version", action="version", version=f"wflo-mpi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"wflo_mpi.cli.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text, **style)
        command.set_defaults(command=module)
        module.add_arguments(command)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    if words is None:
        console.speak_any_language()
        _collect_less_garbage()
    default_to_one_thread()
    leading = launched_rank() == 0
    with console.speaking(leading):
        try:
            with console.printing(leading):
                arguments = build_parser().parse_args((sys.argv[1:] if words is None else words) or DEFAULT)
        except InputError as error:
            console.error(error)
            # A launcher may end rank 0 as soon as another rank fails, before it has said why.
            return BAD_INPUT if leading else FINISHED
        if not getattr(arguments.command, "COLLECTIVE", False):
            return _execute(arguments) if leading else FINISHED
        if words is None:  # the process is ours, and SLURM may repeat a signal while it exits
            for number in signals.SIGNALS:
                signal.signal(number, signal.SIG_IGN)
        with signals.noting():  # from before the slow imports
            status = _execute(arguments)
        if leading:
            leave_status(status)
        return status


def _collect_less_garbage() -> None:
    """Imports make many lasting objects, which Python would walk again and again, and at its exit."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _execute_with_peers(arguments: Namespace) -> int | None:
    """The other ranks would wait for ever for one that fails before it has started MPI."""
    try:
        import_plugins(getattr(arguments, "plugin", ()))
        return arguments.command.execute(arguments)
    except Exception as error:
        is_collective = getattr(arguments.command, "COLLECTIVE", False) and launched_size() > 1
        if is_collective and "wflo_mpi.islands.ranks.mpi" not in sys.modules:
            is_input = isinstance(error, InputError)
            cause = str(error) if is_input else traceback.format_exc()
            abort(rank_failed(launched_rank(), cause), BAD_INPUT if is_input else FAILED)
        raise


def _execute(arguments: Namespace) -> int:
    try:
        status = _execute_with_peers(arguments)
        sys.stdout.flush()
        return status or FINISHED
    except InputError as error:
        console.error(error)
        return BAD_INPUT
    except InfeasibleError as error:
        console.error(error)
        return INFEASIBLE
    except BrokenPipeError:  # as after `| head`
        console.discard_output()
    except OSError as error:
        console.error(error)
    except signals.Interrupted as interruption:
        console.log.info("%s", interruption)
        return STOPPED
    except KeyboardInterrupt:
        console.error("interrupted")
    except Exception:
        console.error(f"wflo-mpi {__version__} failed unexpectedly.\n{traceback.format_exc().rstrip()}")
    return FAILED
