"""List the bundled sites, benchmarks and studies, or write one out to edit.

The copy is NAME.yaml in the current folder, with any data files that it reads. Nothing is overwritten.
The name `schema` writes the JSON Schema of a config, for editors.

examples:
  wflo-mpi init site
  wflo-mpi init horns_rev
"""

import filecmp
import os
import shutil
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.errors import InputError

SCHEMA = "config.schema.json"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="the one to write out (default: list them all)"
    )


def execute(arguments: Namespace) -> None:
    from wflo_mpi.config.messages import suggestion

    folder, name = bundled_folder("configs"), arguments.name
    sites = _by_name(bundled_folder("tutorial")) | _by_name(bundled_folder("tutorial"), "*/*.yaml")
    bundled = {"check": sites, "run": _by_name(folder), "study": _by_name(folder / "studies")}
    if name is None:
        for title, files in zip(("Sites to start from", "Configs", "Studies"), bundled.values(), strict=True):
            print(f"{title}:\n{_listing(files)}")
        print("Write one out to edit with: wflo-mpi init NAME. A config or a study also runs by its name")
        return
    if name == "schema":
        _copy_here(folder / SCHEMA)
        print(f"Wrote {SCHEMA}. Start a config with the line: # yaml-language-server: $schema={SCHEMA}")
        return
    for command, files in bundled.items():
        if name in files:
            written = _copy_here(files[name])
            print(f"Wrote {', '.join(map(str, written))}. Edit it, then: wflo-mpi {command} {written[0]}")
            return
    names = [name for files in bundled.values() for name in files]
    raise InputError(
        f"nothing bundled is called {name}{suggestion(name, names)}; there are {', '.join(names)}"
    )


def _by_name(folder: Path, pattern: str = "*.yaml") -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(pattern))}


def _listing(files: dict[str, Path]) -> str:
    """Each name, with the comment on its file's first line."""
    width = max(map(len, files), default=0)
    titles = {name: path.read_text(encoding="utf-8").partition("\n")[0] for name, path in files.items()}
    return "".join(f"  {name:<{width}}  {title.lstrip('# ')}\n" for name, title in titles.items())


def _copy_here(config: Path) -> list[Path]:
    """A data file that an earlier `init` left unchanged is shared."""
    missing = []
    for source in dict.fromkeys(_with_its_files(config)):
        target = source.relative_to(config.parent)
        if not os.path.lexists(target):
            missing.append(target)
        elif source == config or not target.is_file() or not filecmp.cmp(source, target, shallow=False):
            raise InputError(f"{target} exists already; move it away, or run init in another folder")
    for target in missing:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(config.parent / target, target)  # not its permissions: the install may be read-only
    return missing


def _with_its_files(path: Path) -> Iterator[Path]:
    from wflo_mpi.formats.yaml_file import read_yaml

    yield path
    if path.suffix == ".yaml":
        for text in _texts(read_yaml(path)):
            if os.path.isfile(path.parent / text):
                yield from _with_its_files(path.parent / text)


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for entry in data.values() if isinstance(data, dict) else data:
            yield from _texts(entry)
