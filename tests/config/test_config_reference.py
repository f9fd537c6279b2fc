"""The JSON Schema and the config reference agree with what the loader accepts."""

import json
import re

import config_reference
import config_schema
import pytest
from jsonschema import Draft7Validator
from processes import ROOT

from wflo_mpi import InputError
from wflo_mpi.cli.main import main
from wflo_mpi.config.loading import bundled_names, bundled_path, load_config
from wflo_mpi.formats.yaml_file import parse_yaml, read_yaml
from wflo_mpi.study.settings import StudySettings

PUBLISHED = json.loads(config_schema.PATH.read_text(encoding="utf-8"))
VALIDATOR = Draft7Validator(PUBLISHED)
PAGE = config_reference.PATH.read_text(encoding="utf-8")


@pytest.mark.parametrize("tool", [config_schema, config_reference])
def test_the_committed_file_is_current(tool):
    assert tool.PATH.read_text(encoding="utf-8") == tool.text(), "run `make docs`"


def test_it_is_a_valid_schema():
    Draft7Validator.check_schema(PUBLISHED)


def test_every_key_has_a_description_that_the_reference_shows():
    for section in (PUBLISHED, *PUBLISHED["definitions"].values()):
        for key, node in section["properties"].items():
            assert node.get("description"), f"{key} needs a docstring"
            assert node["description"].replace("\n", " ") in PAGE


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_config_is_valid_as_written_and_as_resolved(name):
    VALIDATOR.validate(read_yaml(bundled_path(name)))
    VALIDATOR.validate(load_config(name).model_dump(mode="json"))


def test_the_manuals_configs_are_valid():
    VALIDATOR.validate(read_yaml(ROOT / "docs" / "tutorial" / "site.yaml"))
    example = parse_yaml(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[0], "example")
    VALIDATOR.validate(example)
    load_config(example)


def test_every_yaml_example_has_valid_keys_and_values():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    blocks = re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)
    assert blocks
    for block in blocks:
        example = parse_yaml(block, "example")
        if "base" in example:
            StudySettings.model_validate(example)
        else:
            VALIDATOR.validate({"extends": "iea37_16"} | example)


def verdicts(config):
    try:
        load_config(config)
    except InputError:
        return VALIDATOR.is_valid(config), False
    return VALIDATOR.is_valid(config), True


@pytest.mark.parametrize(
    ("change", "valid"),
    [
        ("{}", True),
        ("site: {boundary: {circle: {radius: 2000}}}", False),
        ("wind: {states: {speed: [8]}}", False),
        ("site: {crs: 32632}", True),
        ("layout: {min_spacing: {along: 5D, across: 300}}", True),
        ("layout: {turbines: {max: 20}, start: null}", True),
        ("demes: null", True),
        ("demes: [{size: 10, elitism: 2}]", True),
        ("{objective: [aep, cost], demes: [{local_search: 0.5}]}", True),
        ("demes: [{algorithm: mine, anything: 1}]", True),
        ("demes: [{algorithm: memetic, elitism: 2}]", False),
        ("demes: [{cooling: 0.5}]", False),
        ("demes: []", False),
        ("wake: {modle: jensen}", False),
        ("wake: {k: -1}", False),
        ("layout: {min_spacing: far}", False),
        ("layout: {genome: hexagons}", False),
        ("cost: {substation: [0, east]}", False),
        ("site: {exclusions: [{circle: {radius: 5}}]}", False),
        ("colour: red", False),
    ],
)
def test_the_schema_and_the_loader_agree_on_a_partial_config(change, valid):
    assert verdicts({"extends": "iea37_16"} | parse_yaml(change, "change")) == (valid, valid)


@pytest.mark.parametrize("key", ["wind", "layout.turbines", "site.boundary"])
def test_only_a_config_that_extends_another_may_lack_a_required_key(key):
    section = config = read_yaml(bundled_path("iea37_16"))
    *parents, last = key.split(".")
    for parent in parents:
        section = section[parent]
    del section[last]
    assert verdicts(config) == (False, False)
    assert verdicts(config | {"extends": "iea37_16"}) == (True, True)


def test_init_writes_the_schema(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "schema"]) == 0
    assert json.loads((tmp_path / "config.schema.json").read_text(encoding="utf-8")) == PUBLISHED
