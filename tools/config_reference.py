"""Write the tables of docs/config.md from the config's schema. `make docs` runs this."""

import json
from collections.abc import Iterator
from pathlib import Path

from config_schema import Node, choices, resolved, whole_schema

PATH = Path(__file__).resolve().parents[1] / "docs" / "config.md"
MARK = "<!-- `make docs` writes all that follows, from the docstrings in wflo_mpi/config/schema/. -->\n"
DEMES = "An entry's keys depend on its `algorithm`: by default `ga`, or `nsga2` for several objectives."
TYPES = {"string": "text", "boolean": "`true`, `false`", "object": "mapping"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


class Reference:
    def __init__(self) -> None:
        self.schema = whole_schema()
        self.listed: dict[str, str] = {}  # for each kind of section, the key under which its keys stand

    def text(self) -> str:
        keys, required = self.schema["properties"], self.schema["required"]
        parts = ["## Top level", _table([self._row(key, key in required, keys[key]) for key in keys])]
        for key, node in keys.items():
            if key == "demes":
                parts += ["## `demes`", DEMES, *self._demes(node)]
            elif section := self._section(node):
                parts += [f"## `{key}`", _table(list(self._rows(section, f"{key}.")))]
        return "\n\n".join(parts) + "\n"

    def _demes(self, node: Node) -> Iterator[str]:
        for choice in choices(node["items"]):
            keys = dict(resolved(choice, self.schema)["properties"])
            algorithm = keys.pop("algorithm")
            yield f"### `algorithm: {algorithm.get('const', 'NAME')}`"
            yield algorithm["description"]
            if keys:
                yield _table(list(self._rows({"properties": keys}, "")))

    def _section(self, node: Node) -> Node | None:
        """The mapping with keys of its own that a node allows, if there is one."""
        return next((choice for choice in choices(node) if "$ref" in choice), None)

    def _rows(self, section: Node, prefix: str) -> Iterator[str]:
        section = resolved(section, self.schema)
        for name, node in section["properties"].items():
            key = prefix + name
            entry = next((choice["items"] for choice in choices(node) if "items" in choice), None)
            entries = self._section(entry) if isinstance(entry, dict) else None
            inner, inner_key = (
                (entries, f"{key}.N") if entries and not self._section(node) else (self._section(node), key)
            )
            if isinstance(named := node.get("additionalProperties"), dict) and "$ref" in named:
                inner, inner_key = named, f"{key}.NAME"
            same = self.listed.get(inner["$ref"]) if inner else None
            yield self._row(key, name in section.get("required", ()), node, same)
            if inner and not same:
                self.listed[inner["$ref"]] = inner_key
                yield from self._rows(inner, f"{inner_key}.")

    def _row(self, key: str, required: bool, node: Node, same: str | None = None) -> str:
        default = "required" if required else _literal(node["default"]) if "default" in node else ""
        meaning = node["description"].replace("\n", " ") + (
            f" Its keys are those of `{same}` above." if same else ""
        )
        return f"| `{key}` | {_values(node)} | {default} | {meaning} |"


def _table(rows: list[str]) -> str:
    return "\n".join(["| Key | Values | Default | Meaning |", "|---|---|---|---|", *rows])


def _literal(value: object) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _values(node: Node) -> str:
    return " or ".join(dict.fromkeys(_kind(one) for one in choices(node) if one.get("type") != "null"))


def _kind(node: Node) -> str:
    if "const" in node or "enum" in node:
        return ", ".join(map(_literal, node.get("enum") or [node["const"]]))
    if "D" in node.get("pattern", ""):  # of rotor diameters
        return "length"
    kind = node.get("type", "object")
    kind = kind if isinstance(kind, str) else kind[0]
    if kind == "array":
        return "pair" if isinstance(node["items"], list) else "list"
    bounds = [f"{sign} {_number(node[word])}" for word, sign in BOUNDS.items() if word in node]
    return f"{TYPES.get(kind, kind)} {', '.join(bounds)}".strip()


def _number(value: float) -> str:
    return "2⁶³" if value == 2**63 else f"{value:,.10g}"


def text() -> str:
    introduction = PATH.read_text(encoding="utf-8").partition(MARK)[0]
    return f"{introduction}{MARK}\n{Reference().text()}"


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
