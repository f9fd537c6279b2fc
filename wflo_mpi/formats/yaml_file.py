"""YAML 1.2: 1e3 is a number, 010 is ten, `no` is a word, and a key appears once."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode, YAMLError
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.representer import SafeRepresenter

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import DEEPEST_YAML, MOST_MARKUP_BYTES, MOST_YAML_VALUES
from wflo_mpi.formats.text import read_text

# The parser's words for the commonest slips, and ours.
CAUSES = {
    "escape|hexa?decimal": "a backslash needs single quotes; or write the path with forward slashes",
    "quoted scalar": "the quotation mark{opened} is never closed",
    "flow (?:sequence|mapping|node)": "a bracket{opened} is never closed, or a comma is missing within it",
    r"'\\t'": "the line has a tab; YAML allows only spaces",
    "cannot start any token": "a value that begins with `, @ or % must be in quotes",
    "mapping values are not allowed": "a colon too many; check the indentation, or put the value in quotes",
    "simple key": "the key{opened} needs a colon, and a space after it",
    "block (?:mapping|collection|sequence)|document start": "the indentation does not match the lines above",
}


def read_yaml(path: str | Path) -> Any:
    return parse_yaml(read_text(path, MOST_MARKUP_BYTES), str(path))


def parse_yaml(text: str, where: str, include: Callable[[str], Any] | None = None) -> Any:
    """`include` gives the value that `!include NAME` stands for."""

    class Constructor(SafeConstructor):
        def construct_document(self, node: Any) -> Any:
            _size(node, where, {})
            return super().construct_document(node)

    for tag in ("timestamp", "value"):  # dates and = are text, as in the core schema
        Constructor.add_constructor(f"tag:yaml.org,2002:{tag}", Constructor.construct_scalar)
    # The windIO package gives the base class its own way with lists and includes.
    Constructor.add_constructor("tag:yaml.org,2002:seq", Constructor.construct_yaml_seq)
    Constructor.add_constructor("!include", Constructor.construct_undefined)
    if include:
        Constructor.add_constructor("!include", lambda self, node: include(self.construct_scalar(node)))
    yaml = YAML(typ="safe", pure=True)  # the C parser refuses {crs: EPSG:4326}
    yaml.Constructor = Constructor
    text = text.replace("\xa0", " ")  # text copied from a web page is indented with no-break spaces
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="ruamel")  # of what is allowed, as an anchor used twice
            documents = [document for document in yaml.load_all(text) if document is not None]
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{where}: nested more than {DEEPEST_YAML} levels deep") from None
    except (YAMLError, ValueError, LookupError, TypeError, AssertionError) as error:  # as from a wrong tag
        raise InputError(_syntax_message(error, text, where)) from error
    if len(documents) > 1:
        raise InputError(f"{where}: holds {len(documents)} YAML documents, divided by ---; one is allowed")
    return documents[0] if documents else None


def dump_yaml(data: Any) -> str:
    """Other tools still read YAML 1.1, so what that would misread, such as `no`, is quoted."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.version, yaml.sort_base_mapping_type_on_output = (1, 1), False  # type: ignore[assignment]
    yaml.Representer = _Representer
    yaml.dump(data, text)
    return text.getvalue().removeprefix("%YAML 1.1\n---").lstrip()


class _Representer(SafeRepresenter):
    """Apart from the base class, which every user of the library shares."""

    def represent_str(self, data: str) -> Any:
        return self.represent_scalar(
            "tag:yaml.org,2002:str", data, "'" if re.match(r"[-+]?0", data) else None
        )


_Representer.add_representer(str, _Representer.represent_str)
_Representer.add_representer(list, _Representer.represent_list)


def _syntax_message(error: Exception, text: str, where: str) -> str:
    if not (mark := getattr(error, "problem_mark", None)):
        cause = (
            "it holds a control character" if isinstance(error, YAMLError) else "a value does not fit its tag"
        )
        return f"{where}: not valid YAML: {cause}"
    context, problem, start = (getattr(error, name) for name in ("context", "problem", "context_mark"))
    cause = next((plain for words, plain in CAUSES.items() if re.search(words, f"{context} {problem}")), "")
    cause = cause.format(opened=f" on line {start.line + 1}" if start else "") or f"not valid YAML: {problem}"
    line = "".join(text.split("\n")[mark.line : mark.line + 1]).strip()
    return f"{where}, line {mark.line + 1}: {cause}" + (f": {line[:80]}" if line else "")


def _size(node: Any, where: str, known: dict[int, int], depth: int = 1) -> int:
    """The values in a node, with aliases expanded. It is checked before any of them is built."""
    if isinstance(node, ScalarNode):
        return 1
    if id(node) not in known:
        if depth > DEEPEST_YAML:
            raise InputError(
                f"{where}: nested more than {DEEPEST_YAML} levels deep, or an alias contains itself"
            )
        parts, lines = node.value, dict[str, int]()
        if isinstance(node, MappingNode):  # the library misses a repeated key beside a merge (<<)
            parts = [part for pair in node.value for part in pair]
            for key in (key for key in parts[::2] if isinstance(key, ScalarNode)):
                if key.value in lines:
                    raise InputError(
                        f"{where}, line {key.start_mark.line + 1}: duplicate key {key.value!r}, first "
                        f"given on line {lines[key.value]}"
                    )
                lines[key.value] = key.start_mark.line + 1
        known[id(node)] = 1 + sum(_size(part, where, known, depth + 1) for part in parts)
        if known[id(node)] > MOST_YAML_VALUES:
            raise InputError(f"{where}: over the limit of {MOST_YAML_VALUES:,} values, with aliases expanded")
    return known[id(node)]
