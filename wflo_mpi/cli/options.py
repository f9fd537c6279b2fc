"""The arguments that several commands share."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any


def add_config(parser: ArgumentParser) -> None:
    parser.add_argument(
        "config", metavar="CONFIG", help="a YAML file, or a bundled config (`init` lists them)"
    )


def add_overrides(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="replace a config key with a YAML value, as in wake.k=0.05; may be repeated",
    )


def overrides(arguments: Namespace) -> dict[str, Any]:
    from wflo_mpi.config.loading import parse_override

    found: dict[str, Any] = {}
    for key, value in map(parse_override, arguments.set):
        found.pop(key, None)  # a repeated key takes its later place, after the keys inside it
        found[key] = value
    return found


def add_plugins(parser: ArgumentParser) -> None:
    """For a command that opens a stored run, which never imports its own. `main` imports them."""
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file or module that registers the run's own objective or wake model; may be repeated",
    )


def add_out(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", help="the output folder (default: a new one under runs/)")


def add_resume(parser: ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="continue what was started in the --out folder")


def add_seed_and_time_limit(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number, metavar="N", help="replace the config's seed")
    parser.add_argument(
        "--time-limit",
        type=seconds,
        metavar="SECONDS",
        help="search this long; replaces the config's whole stop",
    )


def whole_number(text: str, least: int = 0) -> int:
    if not text.isdecimal() or int(text) < least:
        raise ArgumentTypeError(f"is {text!r}; allowed is a whole number from {least}")
    return int(text)


def count(text: str) -> int:
    return whole_number(text, least=1)


def seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"is {text!r}; allowed is a number of seconds above 0")
    return value
