"""Importing a user's own code. Only a config that the user gives leads here, never a stored one."""

import hashlib
import importlib
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from wflo_mpi.errors import InputError


@dataclass
class _State:
    imported: tuple[tuple[str, bytes], ...] = ()  # the latest plugins, each with its file's content
    importing: str = ""


_state = _State()


def is_file(plugin: str) -> bool:
    return plugin.endswith(".py")


def import_plugins(plugins: Sequence[str]) -> None:
    """Files run again only if one has changed, or if others have run since and may have taken their names."""
    if not plugins or _state.importing:  # a plugin may load the very config that names it
        return
    wanted = tuple((plugin, _source(plugin)) for plugin in plugins)
    if wanted == _state.imported:
        return
    _state.imported = ()
    for plugin, source in wanted:
        _state.importing = plugin
        try:
            if is_file(plugin):
                _run(Path(plugin), source)
            else:
                importlib.import_module(plugin)
        except (Exception, SystemExit) as error:
            raise InputError(f"plugins: {_failure(plugin, error)}") from error
        finally:
            _state.importing = ""
    _state.imported = wanted


def refuse_search_by_plugin() -> None:
    """Ranks import plugins one after another, so a search that one began would wait for ever."""
    if _state.importing:
        raise InputError('a plugin may not start a search; put that under `if __name__ == "__main__":`')


def _source(plugin: str) -> bytes:
    try:
        return Path(plugin).read_bytes() if is_file(plugin) else b""
    except OSError as error:
        raise InputError(
            f"plugins: {plugin} cannot be read ({error.strerror}); every rank needs the file"
        ) from error


def _run(path: Path, source: bytes) -> None:
    """Under a name of its own, so that a file called `operator.py` replaces no module."""
    path = path.absolute()
    module = ModuleType(f"plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # as for a script, the modules beside it can be imported
    exec(compile(source, path, "exec"), vars(module))


def _failure(plugin: str, error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{plugin}.".startswith(f"{error.name}."):
        return f"there is no module {plugin}; give an installed module, or a file whose name ends in .py"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(Path(plugin).absolute())]
    return f"{plugin} failed{f' in line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"
