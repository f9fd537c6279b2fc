"""`plugins` in configs and studies, `--plugin` for stored runs, and a user's own operators."""

import json
import sys

import numpy as np
import pytest
from island_cases import fingerprint, run_in, searched
from search_cases import mixed_config, small_problem
from study_cases import read_rows, small_study

import wflo_mpi
from wflo_mpi import InputError
from wflo_mpi.cli.main import main
from wflo_mpi.config import operators, plugins
from wflo_mpi.config.loading import load_config
from wflo_mpi.config.schema.genetic import dealt
from wflo_mpi.islands.run import search
from wflo_mpi.problem import objectives
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.study.loading import load_study
from wflo_mpi.study.publish import publish

pytestmark = pytest.mark.filterwarnings("ignore::wflo_mpi.errors.InputWarning")

PLUGIN = """
import wflo_mpi
from beside import SCALE

with open("imports.txt", "a") as log:
    log.write("x")
wflo_mpi.register_objective("spread", lambda xy: SCALE * xy.std(), maximize=True)
wflo_mpi.register_topology("back", lambda demes: [(1, 0)])
"""
CONFIG = {
    "extends": "mosetti_a",
    "plugins": ["operator.py"],
    "objective": "spread",
    "islands": {"demes": 2, "topology": "back", "interval": 1},
    "demes": [{"size": 4}],
    "stop": {"generations": 2},
}


def forget():
    objectives._registered.clear()
    plugins._state.imported = ()


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """A config with its plugin in the folder `own`, and nothing registered."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(plugins, "_state", plugins._State())
    monkeypatch.setattr(objectives, "_registered", {})
    for kind in operators.registered:
        monkeypatch.setitem(operators.registered, kind, {})
    (folder := tmp_path / "own").mkdir()
    (folder / "operator.py").write_text(PLUGIN)
    (folder / "beside.py").write_text("SCALE = 2")
    (folder / "site.yaml").write_text(json.dumps(CONFIG))
    return folder


def imports(project):
    return len((project.parent / "imports.txt").read_text())


def test_every_rank_imports_once_and_the_run_resumes_where_the_project_has_moved(cli, project):
    cli("run", "own/site.yaml", "--out", "a", ranks=2)
    assert imports(project) == 2
    project.rename("moved")
    result = wflo_mpi.optimize("moved/site.yaml", out="a", resume=True, overrides={"stop.generations": 3})
    assert result.summary["spread"] == 2 * result.xy.std()
    assert result.edges[["source", "target"]].tolist() == [(1, 0)]


def test_a_stored_run_imports_nothing_unless_asked(project, capsys):
    wflo_mpi.optimize("own/site.yaml", out="a")
    forget()
    assert wflo_mpi.load_result("a").config.plugins == [str(project / "operator.py")]
    assert main(["compare", "a", "a"]) == 0
    assert main(["report", "a"]) == 2
    assert "--plugin" in capsys.readouterr().err
    (project / "site.yaml").unlink()  # the stored config then stands in for it
    with pytest.raises(InputError, match="objective is 'spread'"):
        wflo_mpi.optimize("own/site.yaml", out="a", resume=True)
    assert imports(project) == 1
    assert main(["pick", "a", "--plugin", "own/operator.py"]) == 2  # which has no front
    assert wflo_mpi.load_result("a").evaluation.feasible
    assert imports(project) == 2


def test_a_study_imports_on_every_rank_and_its_report_does_not(cli, project):
    changes = {key: CONFIG[key] for key in ("objective", "stop")} | {"islands.interval": 1}
    study = small_study(changes, vary={"islands.topology": ["back"]}, seeds=2, plugins=["operator.py"])
    (project / "study.yaml").write_text(json.dumps(study))
    cli("study", "own/study.yaml", "--out", "s", ranks=2)
    assert len(read_rows("s/runs.csv")) == imports(project) == 2
    assert str(project) not in (project.parent / "s/report.html").read_text()
    assert len(publish(project.parent / "s", with_page=False).runs) == imports(project) == 2


def test_variants_cannot_have_plugins_of_their_own():
    with pytest.raises(InputError, match="plugins differ"):
        load_study(small_study(vary={"plugins": [["own/operator.py"], ["own/beside.py"]]}))


def test_a_file_runs_again_once_it_has_changed(project):
    for edit, expected in (("", 1), ("", 1), ("# more", 2)):
        (project / "operator.py").write_text(PLUGIN + edit)
        load_config("own/site.yaml")
        assert imports(project) == expected


@pytest.mark.parametrize(
    ("given", "code", "message"),
    [
        (["absent.py"], "", r"absent\.py cannot be read"),
        (["absent.part"], "", "there is no module absent.part"),
        (["my models.txt"], "", r"plugins\.0 .*ends in \.py"),
        ("p.py", "", "plugins is .*a list"),
        (["p.py"], "\nimport absent", r"p\.py failed in line 2: ModuleNotFoundError"),
        (["p.py"], "def (", r"p\.py failed: SyntaxError"),
        (["p.py"], "raise SystemExit(0)", "SystemExit"),
        (["p.py"], "import wflo_mpi; wflo_mpi.optimize('huang')", "may not start a search"),
    ],
)
def test_a_bad_plugin_is_named(tmp_path, given, code, message):
    (tmp_path / "p.py").write_text(code)
    with pytest.raises(InputError, match=message):
        load_config("huang", {"plugins": given})


def shift(xy, rng):
    xy[rng.integers(len(xy))] += rng.normal(0, 300, 2)
    return xy


def halves(mother, father, rng):
    cut = rng.uniform(0, 3000)
    return np.vstack([mother[mother[:, 0] < cut], father[father[:, 0] >= cut]])


def duel(costs, rng):
    return min(rng.integers(len(costs), size=2), key=costs.__getitem__)


OWN = {"mutation": shift, "crossover": halves, "selection": duel}


def own(*kinds, **functions):
    """Registers operators, and gives a deme's settings that name them, and the kinds that were called."""
    called = set()
    for kind, function in ({kind: OWN[kind] for kind in kinds} | functions).items():
        register = getattr(wflo_mpi, f"register_{kind}")
        register("own", lambda *given, kind=kind, function=function: called.add(kind) or function(*given))
    return {kind: {"method": "own"} for kind in (*kinds, *functions)}, called


def test_own_operators_improve_a_ga_that_resumes_exactly(tmp_path):
    demes = [{"size": 8} | own(*OWN)[0]]
    result = run_in(tmp_path / "whole", {"generations": 30}, demes, 2)
    assert result.summary["feasible"]
    assert result.summary["value"] > result.history[result.history["generation"] == 0]["value"].max()
    run_in(tmp_path / "parts", {"generations": 11}, demes, 2)
    run_in(tmp_path / "parts", {"generations": 30}, demes, 2, resume=True)
    assert fingerprint(tmp_path / "parts") == fingerprint(tmp_path / "whole")


GRID = {"layout": {"turbines": 6, "genome": "grid", "grid": {"rows": 8, "columns": 8}}}


@pytest.mark.parametrize(
    ("deme", "kinds", "sections"),
    [
        ({"size": 6}, OWN, GRID),
        ({"algorithm": "cellular", "rows": 3, "columns": 3}, OWN, GRID),
        ({"algorithm": "nsga2", "size": 6, "local_search": 0}, ("mutation", "crossover"), GRID),
        ({"algorithm": "memetic"}, ("mutation", "selection"), GRID),
    ],
)
def test_each_algorithm_calls_the_operators_that_it_has(deme, kinds, sections):
    settings, called = own(*kinds)
    assert searched({"generations": 30}, [deme | settings], 1, sections=sections).summary["feasible"]
    assert called == set(kinds)


def test_a_child_is_what_the_operators_return_with_its_parents_types():
    settings, _ = own(crossover=lambda mother, father, rng: father[::-1], mutation=lambda xy, rng: xy * 0.999)
    settings["crossover"]["rate"] = 1
    config = mixed_config(layout={"turbines": 6}, demes=[{"size": 1, "elitism": 0} | settings])
    (deme,) = create_demes(wflo_mpi.load_problem(config), [0], 1)
    xy, types = np.arange(1, 7)[:, None] * [[300.0, 300.0]], ["small"] * 2 + ["large"] * 4
    deme.population.rows[0] = deme.score(xy, types)
    deme.advance(1)
    np.testing.assert_allclose(deme.layout(deme.population.rows[0]), 0.999 * xy[::-1])
    assert deme.turbine_types(deme.population.rows[0]) == types[::-1]


def test_a_child_keeps_its_mothers_rows():
    settings, _ = own(crossover=lambda mother, father, rng: mother, mutation=lambda xy, rng: xy[::-1])
    layout = {"turbines": 8, "min_spacing": "4D", "rows": {"spacing": 500, "bearing": 30}}
    problem = small_problem(layout=layout, demes=[{"size": 1, "elitism": 0} | settings])
    (deme,) = create_demes(problem, [0], 1)
    deme.initialize()
    before = deme.layout(deme.population.rows[0])
    deme.advance(4)
    np.testing.assert_allclose(deme.layout(deme.population.rows[0]), before, atol=1e-3)


def test_a_mutation_sees_the_right_count_after_any_crossover():
    counts = set()
    settings, _ = own(mutation=lambda xy, rng: counts.add(len(xy)) or xy)
    searched({"generations": 5}, [{"crossover": {"method": "uniform"}} | settings], 1, sections=GRID)
    assert counts == {6}


def test_a_rate_of_zero_calls_no_operator():
    settings, called = own("mutation", "crossover")
    searched({"generations": 3}, [{kind: one | {"rate": 0} for kind, one in settings.items()}], 1)
    assert not called


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ({"mutation": lambda xy, rng: None}, "mutation 'own' must return the child's positions"),
        ({"mutation": lambda xy, rng: xy * np.nan}, "must be finite"),
        ({"crossover": lambda mother, father, rng: (mother, father)}, r"crossover 'own' .*\(2, 12, 2\)"),
        ({"selection": lambda costs, rng: len(costs)}, "selection 'own' returned 8; .* from 0 to 7"),
        ({"selection": lambda costs, rng: 0.5}, "must return one index"),
    ],
)
def test_a_wrong_answer_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        searched({"generations": 3}, [{"size": 8} | own(**function)[0]], 1)


@pytest.mark.parametrize(
    ("deme", "genome", "shown", "hidden"),
    [
        ({"algorithm": "ga"}, "continuous", ["step", "size"], ["share", "ramp"]),
        ({"selection": {"final_size": 4}}, "grid", ["ramp"], ["step"]),
        ({"mutation": {"rate": 0}, "selection": {"method": "truncation"}}, "continuous", ["share"], ["step"]),
        ({"algorithm": "memetic", "tuning": {"fitted_rows": False}}, "grid", ["fitted_rows"], ["growth"]),
        ({"algorithm": "memetic", "selection": {"method": "rank"}}, "lattice", ["size"], ["rank"]),
        ({"algorithm": "annealing", "adaptive": False}, "continuous", ["cooling"], ["boost"]),
    ],
)
def test_the_table_of_demes_has_only_settings_that_apply(deme, genome, shown, hidden):
    entry = dealt_entry(load_config("iea37_16", {"demes": [deme]}).demes[0], genome)
    words = str(operators.settings_in_use(entry.model_dump(mode="json"), genome))
    assert [word for word in shown + hidden if word in words] == shown


def dealt_entry(entry, genome):
    return dealt(entry, 0, genome) if entry.algorithm == "memetic" else entry


def test_wrong_names_and_the_lattice_are_refused():
    with pytest.raises(InputError, match="no built-in one uses"):
        wflo_mpi.register_selection("rank", duel)
    demes = [own("mutation")[0]]
    with pytest.raises(InputError, match=r"demes\.0\.mutation\.method is 'owm' \(did you mean own"):
        small_problem(demes=[{"mutation": {"method": "owm"}}])
    with pytest.raises(InputError, match="lattice genome cannot"):
        search(small_problem(demes=demes, layout={"turbines": 6, "genome": "lattice"}))
