"""What made a result: versions, commands, host, time, and how the input was read."""

import datetime
import platform
import shlex
import sys
from pathlib import Path
from typing import Any

from wflo_mpi import __version__
from wflo_mpi.errors import kept_remarks
from wflo_mpi.store.records import THIS_RELEASE

LIBRARIES = ("numpy", "numba", "scipy", "shapely", "pydantic", "h5py", "mpi4py")


def provenance(ranks: int, mpi_library: str | None, earlier: dict[str, Any]) -> dict[str, Any]:
    """`command` began the run; `commands` also has those that resumed it."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
    versions = {"wflo-mpi": __version__, "python": platform.python_version(), **loaded, "mpi": mpi_library}
    commands = [*earlier.get("commands", []), _command(ranks)]
    return {
        "versions": {name: version for name, version in versions.items() if version},
        "begun_with": earlier.get("begun_with", THIS_RELEASE),
        "command": commands[0],
        "commands": commands,
        "host": platform.node(),
        "written": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "inputs": dict(kept_remarks().notes),
        "warnings": list(kept_remarks().warnings),
    }


def _command(ranks: int) -> str:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    program = Path(sys.argv[0] if sys.argv else "")
    if program.name == "wflo-mpi" or program.parts[-2:] == ("wflo_mpi", "__main__.py"):
        return shlex.join([*launcher, "wflo-mpi", *sys.argv[1:]])
    return shlex.join([*launcher, "python", *sys.orig_argv[1:]])
