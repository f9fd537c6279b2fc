"""Finding a config and those that it extends, each as plain data with absolute paths."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.config.merging import Data
from wflo_mpi.config.messages import suggestion
from wflo_mpi.config.plugins import is_file
from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import LONGEST_EXTENDS_CHAIN
from wflo_mpi.formats.windflo import read_scenario
from wflo_mpi.formats.windio.document import is_system_file
from wflo_mpi.formats.yaml_file import read_yaml

_stand_in: ContextVar[Callable[[Path], Data | None] | None] = ContextVar("stand_in", default=None)


@dataclass(frozen=True)
class Layer:
    label: str  # how a message names it
    data: Data
    written_by_user: bool = True


def bundled_names() -> list[str]:
    return sorted(path.stem for path in bundled_folder("configs").glob("*.yaml"))


def bundled_path(name: str) -> Path:
    names = bundled_names()
    if name not in names:
        raise InputError(f"no bundled config {name}{suggestion(name, names)}; there are {', '.join(names)}")
    return bundled_folder("configs") / f"{name}.yaml"


def bundled_description(name: str) -> str:
    """The comment on the config's first line."""
    return bundled_path(name).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def read_layers(source: str | Path | Mapping[str, Any]) -> list[Layer]:
    """The config and all that it extends, the furthest ancestor first."""
    if isinstance(source, Mapping):
        folder, chain = Path(), []
        layers = [Layer("config", plain(source, folder))]
    else:
        path = _locate(str(source), Path(), "")
        folder, chain, layers = path.parent, [path.resolve()], [_read_layer(path)]
    while (parent := layers[0].data.pop("extends", None)) is not None:
        label = layers[0].label
        if not isinstance(parent, str):
            raise InputError(f"{label}: extends is {parent!r}; it must be one bundled name or one path")
        path = _locate(parent, folder, f"{label}: extends ")
        if path.resolve() in chain:
            circle = " -> ".join(step.name for step in [*chain, path])
            raise InputError(f"{label}: extends {parent}, which closes a cycle: {circle}")
        if len(layers) >= LONGEST_EXTENDS_CHAIN:
            raise InputError(f"{label}: configs may extend one another {LONGEST_EXTENDS_CHAIN} deep at most")
        folder, chain, layers = path.parent, [*chain, path.resolve()], [_read_layer(path), *layers]
    return layers


def plain(value: Any, folder: Path, name: Any = None) -> Any:
    """A copy made of dicts, lists and scalars, in which every file's name is an absolute path."""
    if isinstance(value, Mapping):
        has_paths = name not in ("where", "columns")  # their keys are the user's own
        return {key: plain(entry, folder, key if has_paths else None) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry, folder, name) for entry in value]
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        is_path = name == "file" or (name == "plugins" and is_file(text))
        return str(_absolute(text, folder)) if is_path and text else text
    return value.tolist() if hasattr(value, "tolist") else value


def _beside(name: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(name)
    # A config written on Windows is often run on a cluster.
    return path if os.path.exists(path) else folder / os.path.expanduser(name.replace("\\", "/"))


def _absolute(name: str, folder: Path) -> Path:
    path = _beside(name, folder)
    return path.parent.resolve() / path.name  # a link keeps its own name, whose ending gives the format


def _locate(name: str, folder: Path, prefix: str) -> Path:
    path, names = _beside(name, folder), bundled_names()
    if os.path.exists(path) and not path.is_dir():
        return path
    if name in names:
        return bundled_path(name)
    if _stand_in.get():
        return path
    raise InputError(
        f"{prefix}{name}: no such file or bundled config{suggestion(Path(name).stem, names)}; "
        f"the bundled ones are {', '.join(names)}"
    )


@contextlib.contextmanager
def converting_with(stand_in: Callable[[Path], Data | None]) -> Iterator[None]:
    """For a resume: `stand_in` may give the data of a windIO or WindFLO file, or of one that is gone."""
    token = _stand_in.set(stand_in)
    try:
        yield
    finally:
        _stand_in.reset(token)


def _read_layer(path: Path) -> Layer:
    is_scenario, stand_in = path.suffix.lower() == ".xml", _stand_in.get()
    if stand_in and (not path.exists() or is_scenario or is_system_file(path)) and (stored := stand_in(path)):
        return Layer(str(path), stored, written_by_user=False)
    if is_scenario:
        return Layer(str(path), read_scenario(path), written_by_user=False)
    if is_system_file(path):
        from wflo_mpi.formats.windio.system import read_system  # it loads shapely

        return Layer(str(path), read_system(path), written_by_user=False)
    data = read_yaml(path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "holds no mapping of keys"
        raise InputError(f"{path}: {found}; a config has site, wind, turbine, wake and layout, or extends")
    bundled = path.parent == bundled_folder("configs")
    return Layer(path.stem if bundled else str(path), plain(data, path.parent), not bundled)
