"""Search for the best layout.

Under mpirun each rank hosts a deme. Ctrl-C, SIGTERM and SIGUSR1 stop the search after a checkpoint.

examples:
  mpirun -n 8 wflo-mpi run horns_rev --out runs/a --time-limit 60
  mpirun -n 8 wflo-mpi run horns_rev --out runs/a --time-limit 300 --resume
  wflo-mpi run my_site.yaml --set layout.turbines=24 --set islands.demes=4
"""

import functools
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from wflo_mpi.cli import console, options
from wflo_mpi.cli.exits import FINISHED, STOPPED

if TYPE_CHECKING:
    from wflo_mpi.config.schema.config import Config

COLLECTIVE = True


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    add_options(parser)


def add_options(parser: ArgumentParser) -> None:
    options.add_out(parser)
    options.add_seed_and_time_limit(parser)
    options.add_overrides(parser)
    options.add_resume(parser)


def requested_config(arguments: Namespace) -> "Config":
    from wflo_mpi.api import run_overrides
    from wflo_mpi.config.loading import load_config

    overrides = run_overrides(options.overrides(arguments), arguments.seed, arguments.time_limit)
    return load_config(arguments.config, overrides)


def execute(arguments: Namespace) -> int:
    from wflo_mpi.islands.ranks.joining import COMMAND_START_PATIENCE, joined

    # Joined first, so that a rank whose libraries fail to load can end the others.
    with joined(start_patience=COMMAND_START_PATIENCE) as world:
        from wflo_mpi.islands.run import run

        load = functools.partial(requested_config, arguments)
        with console.breaking_silence():
            result = run(load, out=arguments.out, resume=arguments.resume, comm=world, with_tables=False)
    return STOPPED if result.summary["stopped_by"] == "signal" else FINISHED
