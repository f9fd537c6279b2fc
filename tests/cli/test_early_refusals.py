"""`check` and `submit` refuse all that `run` or `study` would before its search."""

from pathlib import Path

import pytest
from study_cases import small_study

from wflo_mpi.cli.main import main
from wflo_mpi.formats.yaml_file import dump_yaml

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def refusals(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refusal(*words):
        return main(words), capsys.readouterr().err.rpartition("error: ")[2]

    def of(command, *words):
        said = refusal(command, *words, "--out", "out")
        assert refusal("check", *words) == said == refusal("submit", *words, "--tasks", "1", "--dry-run")
        assert said[0] in (2, 3) and not Path("out").exists()
        return said[1]

    return of


@pytest.mark.parametrize(
    ("case", "cause"),
    [("check-passes-topology", "rnig"), ("check-passes-run-refuses", "'exact' allows grid")],
)
def test_the_cases(refusals, case, cause):
    assert cause in refusals("run", str(CASES / case / "config.yaml"))


def test_a_windio_file_with_includes_is_read_as_a_config(refusals):
    Path("system.yaml").write_text("name: a\nsite: !include gone.yaml\nwind_farm: !include gone.yaml\n")
    assert "gone.yaml" in refusals("run", str(Path("system.yaml").absolute()))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["islands={demes: 2, edges: [[0, 2]]}"], "edge [0, 2]"),
        (["islands.demes=500", "stop={evaluations: 8}"], "one for each deme"),
        (["stop={hypervolume_stall: 8}"], "needs several objectives"),
        (["islands.demes=2", "demes=[{}, {mutation: {method: gaussian}}]"], "mutation.method"),
        (["islands.demes=2", "demes=[{algorithm: cellular, split: true}]"], "split torus"),
        (["objective=[aep, cable_length]", "demes=[{algorithm: annealing}]"], "allows one objective"),
        (["layout.turbines=101"], "usable cells"),
    ],
)
def test_what_only_building_the_search_shows(refusals, settings, cause):
    assert cause in refusals("run", "mosetti_a", *(f"--set={one}" for one in settings))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"vary": {"islands.topology": ["ring", "rng"]}}, "rng"),
        ({"set": {"stop": {"crowding_stall": 3}}}, "needs several objectives"),
        ({"set": {"islands.demes": None}}, "no effect on one deme"),
        ({"set": {"stop": {"generations": 4}}}, "islands.interval is 5"),
    ],
)
def test_studies(refusals, changes, cause):
    Path("study.yaml").write_text(dump_yaml(small_study(**changes)))
    assert cause in refusals("study", "study.yaml")
