"""From a study file, or a bundled study's name, to a checked study."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.config.layers import bundled_names, bundled_path, plain, read_layers
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.messages import suggestion, validated
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.formats.yaml_file import read_yaml
from wflo_mpi.store.farm_data import leaves
from wflo_mpi.study.plan import Study, Variant, as_text
from wflo_mpi.study.settings import MOST_RUNS, MOST_VARIANTS, StudySettings
from wflo_mpi.study.variants import ONE_POPULATION, checked, undivided

Source = str | Path | Mapping[str, Any]


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in _bundled_studies_folder().glob("*.yaml"))


def _bundled_studies_folder() -> Path:
    return bundled_folder("configs") / "studies"


def is_bundled(source: Source) -> bool:
    if isinstance(source, Mapping):
        return False
    path = Path(source).expanduser()
    if path.is_file():
        return path.resolve().parent == _bundled_studies_folder().resolve()
    return str(source) in bundled_studies()


def is_study(source: str | Path) -> bool:
    """As opposed to a config. A name that both a config and a study have means the config."""
    if not Path(source).is_file():
        return str(source) in set(bundled_studies()) - set(bundled_names())
    try:
        data = read_yaml(source)
    except InputError:  # a windIO or WindFLO file, or a fault that loading it will name
        return False
    return isinstance(data, dict) and not {"base", "vary", "variants", "seeds"}.isdisjoint(data)


def load_study(source: Source) -> Study:
    """Checks the file and every variant's config, but reads no input data."""
    if isinstance(source, Mapping):
        name, label, folder, data = "study", "study", Path(), dict(source)
    else:
        path = _locate(str(source))
        name, label, folder, data = path.stem, str(source), path.parent, read_yaml(path)
    if not isinstance(data, dict) or {"extends", "site", "layout"} & set(data):
        raise InputError(
            f"{label}: not a study, which is {{base: CONFIG, vary: {{dotted.key: [values]}}, seeds: N}}"
        )
    settings = validated(StudySettings, data, label)
    _check_size(settings, label)
    base = _base(settings.base, folder)
    own = [layer.data for layer in read_layers(base) if layer.written_by_user]
    plugins = plain(settings.plugins, folder, "plugins")
    variants = []
    for title, keys in _combinations(settings):
        where = f"{label}, variant {title}"
        config = checked(_config(base, settings.set, keys, folder, plugins, where), settings, where)
        stated = {key for given in (*own, settings.set, keys) for key, _ in leaves(given)}
        variants.append(Variant(title, keys, config, "islands.interval" in stated))
    if settings.one_population:
        keys = {
            key: value for key, value in variants[0].keys.items() if not key.startswith(("islands", "demes"))
        }
        variants.append(Variant(ONE_POPULATION, keys, undivided(variants[0].config, label)))
    _check_together(variants, settings, label)
    return Study(name, settings, variants)


def _locate(name: str) -> Path:
    path, names = Path(name).expanduser(), bundled_studies()
    if path.exists() and not path.is_dir():
        return path
    if name in names:
        return _bundled_studies_folder() / f"{name}.yaml"
    raise InputError(
        f"{name}: no such file or bundled study{suggestion(path.stem, names)}; "
        f"the bundled ones are {', '.join(names)}"
    )


def _base(base: str | dict[str, Any], folder: Path) -> Source:
    """With its paths taken from the study file's folder."""
    if isinstance(base, dict):
        parent = base.get("extends")
        return plain(base, folder) | ({"extends": _base(parent, folder)} if isinstance(parent, str) else {})
    beside = folder / Path(base).expanduser()
    own = beside.is_file() or base not in bundled_names()
    return str(beside) if own else str(bundled_path(base))


def _check_size(settings: StudySettings, label: str) -> None:
    variants = max(len(settings.variants), 1) * math.prod(map(len, settings.vary.values()))
    runs = variants * len(settings.seed_list)
    if variants > MOST_VARIANTS or runs > MOST_RUNS:
        raise InputError(
            f"{label}: it has {variants:,} variants and {runs:,} runs; "
            f"allowed are at most {MOST_VARIANTS:,} and {MOST_RUNS:,}"
        )


def _combinations(settings: StudySettings) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each variant's name and keys. In a name, a key is cut to its last part if that still tells it apart."""
    endings = [key.rpartition(".")[2] for key in settings.vary]
    short = (
        endings
        if len(set(endings)) == len(endings) and all(map(str.isidentifier, endings))
        else settings.vary
    )
    shown = [_labels(values) for values in settings.vary.values()]
    for name, keys in (settings.variants or {"": None}).items():
        for values, labels in zip(
            itertools.product(*settings.vary.values()), itertools.product(*shown), strict=True
        ):
            parts = [name, *(f"{key}={label}" for key, label in zip(short, labels, strict=True))]
            yield (
                ", ".join(filter(None, parts)) or "base",
                (keys or {}) | dict(zip(settings.vary, values, strict=True)),
            )


def _labels(values: list[Any]) -> list[str]:
    """Absolute paths lose the folder that they share, since a page shows none."""
    texts = list(map(as_text, values))
    folders = [os.path.dirname(text) for text in texts if os.path.isabs(text)]
    return [
        os.path.relpath(text, os.path.commonpath(folders)) if os.path.isabs(text) else text for text in texts
    ]


def _config(
    base: Source, common: dict[str, Any], keys: dict[str, Any], folder: Path, plugins: list[str], where: str
) -> Config:
    # A variant's own keys come last, so they win over `set`.
    given = {key: value for key, value in common.items() if key not in keys} | keys
    if "seed" in given:
        raise InputError(f"{where}: seed is {given['seed']!r}; a study takes its seeds from `seeds` alone")
    try:
        return load_config(base, given, folder, plugins)
    except InputError as error:
        raise InputError(f"{where}: {str(error).replace('--set: ', '').replace('--set ', '')}") from error


def _check_together(variants: list[Variant], settings: StudySettings, label: str) -> None:
    names = Counter(variant.name for variant in variants)
    if len(names) < len(variants):
        raise InputError(f"{label}: the variant {names.most_common(1)[0][0]} occurs twice; give each once")
    for name, keys in settings.variants.items():
        if both := set(keys or ()) & set(settings.vary):
            raise InputError(f"{label}: both vary and variants.{name} set {min(both)}; give it in one place")
    if settings.reference is not None and settings.reference not in names:
        raise InputError(
            f"{label}: reference is {settings.reference!r}{suggestion(settings.reference, names)}; "
            f"allowed are {', '.join(map(repr, names))}"
        )
    for variant in variants:
        if variant.config.plugins != variants[0].config.plugins:
            raise InputError(
                f"{label}: plugins differ between {variants[0].name} and {variant.name}. The runs share "
                "processes, so list all plugins once, and register each part under a name of its own"
            )
        if variant.config.objectives != variants[0].config.objectives:
            raise InputError(
                f"{label}: objective is {variants[0].config.objective} in {variants[0].name} and "
                f"{variant.config.objective} in {variant.name}; a study compares runs by one objective"
            )
