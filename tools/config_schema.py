"""Write the config's JSON Schema, for editors. `make docs` runs this."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from wflo_mpi.bundled import bundled_folder
from wflo_mpi.cli.init import SCHEMA
from wflo_mpi.config.merging import GEOMETRY_SOURCES
from wflo_mpi.config.schema.algorithms import ALGORITHMS
from wflo_mpi.config.schema.base import key_meanings
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.turbine import TURBINE_SOURCES
from wflo_mpi.config.schema.wind import WIND_SOURCES
from wflo_mpi.physics.wakes.registry import BUILT_IN

Node = dict[str, Any]

PATH = bundled_folder("configs") / SCHEMA
IMPLIED_ALGORITHMS = ("ga", "nsga2")  # a deme with no `algorithm` is one of these, by the objective
SOURCES = {*WIND_SOURCES, *TURBINE_SOURCES, *GEOMETRY_SOURCES[0]}
EXTENDS = {
    "type": ["string", "null"],
    "description": "A bundled name, a config, a windIO system file or a WindFLO scenario to start from.",
}
WITHOUT_ZONES = {
    "required": ["layout"],
    "properties": {"site": {"required": ["boundary"]}, "layout": {"required": ["turbines"]}},
}


class Draft7(GenerateJsonSchema):
    """Editors know this draft best. A title would only repeat the key or the class."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Node:
        node = super().model_schema(schema)
        node.pop("title", None)
        for key, meaning in key_meanings(schema["cls"]).items():
            node["properties"][key]["description"] = meaning
        return node

    def tagged_union_schema(self, schema: Any) -> Node:
        """The loader chooses by a function that JSON Schema cannot state, so several may fit."""
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def tuple_schema(self, schema: Any) -> Node:
        node = super().tuple_schema(schema)
        node["items"] = node.pop("prefixItems")
        return node

    def default_schema(self, schema: Any) -> Node:
        node = super().default_schema(schema)
        if node.get("default") is None or isinstance(node["default"], dict):  # a section states its own
            node.pop("default", None)
        return node


def whole_schema() -> Node:
    """The schema of a config that states every required key itself."""
    schema = Config.model_json_schema(ref_template="#/definitions/{model}", schema_generator=Draft7)
    definitions = schema["definitions"] = schema.pop("$defs")
    schema["properties"] = {"extends": EXTENDS} | schema["properties"]
    demes = schema["properties"]["demes"]
    demes["type"] = ["array", "null"]
    for choice in demes["items"]["anyOf"]:
        algorithm = resolved(choice, schema)["properties"]["algorithm"]
        if algorithm.get("const") not in IMPLIED_ALGORITHMS:
            resolved(choice, schema)["required"] = ["algorithm"]
            algorithm.pop("default", None)
    definitions["CustomSettings"]["properties"]["algorithm"]["not"] = {"enum": list(ALGORITHMS)}
    definitions["CustomWakeSettings"]["properties"]["model"]["not"] = {"enum": list(BUILT_IN)}
    definitions["CustomWakeSettings"]["required"] = ["model"]
    return schema


def editor_schema() -> Node:
    """A config may leave any key to one that it extends, except in a source, which is replaced whole."""
    schema = whole_schema()
    required = _take_requirements(schema, schema)
    # Zones give the boundary and the count, and named types the turbine.
    with_zones = {"required": ["site"], "properties": {"site": {"required": ["zones"]}}}
    required["required"].remove("layout")
    required["allOf"] = [
        {"anyOf": [{"required": ["turbine"]}, {"required": ["turbine_types"]}]},
        {"anyOf": [with_zones, WITHOUT_ZONES]},
    ]
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "wflo-mpi config",
        **schema,
        "if": {"required": ["extends"], "properties": {"extends": {"type": "string"}}},
        "else": required,
    }


def resolved(node: Node, schema: Node) -> Node:
    return schema["definitions"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node


def choices(node: Node) -> list[Node]:
    """The alternatives of a union, or else the node itself."""
    return [inner for choice in node["anyOf"] for inner in choices(choice)] if "anyOf" in node else [node]


def _take_requirements(node: Node, schema: Node) -> Node:
    """Move the `required` lists of a node, and of the merged mappings below it, to a schema of their own."""
    for choice in choices(node):
        section = resolved(choice, schema)
        if "properties" in section:
            merged = {key: child for key, child in section["properties"].items() if key not in SOURCES}
            below = {key: _take_requirements(child, schema) for key, child in merged.items()}
            found = {
                "required": section.pop("required", None),
                "properties": {key: needs for key, needs in below.items() if needs},
            }
            return {word: content for word, content in found.items() if content}
    return {}


def text() -> str:
    return json.dumps(editor_schema(), indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    PATH.write_text(text(), encoding="utf-8")
