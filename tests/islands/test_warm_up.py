"""What happens between loading the input and the search."""

import gc

import processes
import pytest
from island_cases import Saboteur, config_file, searched
from scipy.spatial.distance import pdist
from search_cases import SECTORS

import wflo_mpi
from wflo_mpi.compiled.cache import KernelCache
from wflo_mpi.islands import warm_up
from wflo_mpi.islands.garbage import RARER
from wflo_mpi.islands.run import search

SQUARE = {
    "site": {"boundary": {"polygon": [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]}},
    "layout": {"turbines": 3},
}


@pytest.fixture
def optimize(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up, "_rehearsed", set())
    config = config_file(tmp_path, {"generations": 2}, count=1, sections=SQUARE)
    return lambda overrides: wflo_mpi.optimize(config, out=tmp_path / "out", overrides=overrides)


def test_an_existing_turbine_may_stand_in_the_middle_of_the_site(optimize):
    assert optimize({"site.existing": {"points": [[1000, 1000]]}}).summary["feasible"]


def test_an_objective_sees_only_layouts_of_the_size_asked_for(optimize):
    sizes = set()

    def closest(xy, aep_gwh):
        sizes.add(len(xy))
        return pdist(xy).min()

    wflo_mpi.register_objective("closest_pair", closest, maximize=True)
    result = optimize({"objective": "closest_pair"})
    assert result.summary["value"] == pytest.approx(pdist(result.xy).min())
    assert sizes == {3}


LATE_KERNELS = """
import sys, wflo_mpi
from wflo_mpi.compiled.jit import Kernel
from wflo_mpi.islands.session import Session
search, compile = Session.search, Kernel.compile
def spy(self, signature):
    if signature not in self.overloads:
        print(self.py_func.__name__)
    return compile(self, signature)
def watched(*arguments, **options):
    Kernel.compile = spy
    return search(*arguments, **options)
Session.search = watched
wflo_mpi.optimize(sys.argv[1], out="out")
"""


@pytest.mark.parametrize(
    ("algorithm", "objective"), [("ga", "aep"), ("memetic", "aep"), ("nsga2", ["aep", "cable_length"])]
)
def test_no_kernel_is_first_needed_once_the_search_runs(tmp_path, algorithm, objective):
    config = config_file(
        tmp_path, {"generations": 60}, [{"algorithm": algorithm}], 2, sections={"objective": objective}
    )
    assert processes.run_python("-c", LATE_KERNELS, config, cwd=tmp_path).stdout.split() == []


def test_no_kernel_of_a_hop_is_first_needed_once_the_search_runs(tmp_path):
    sections = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 20, "min_spacing": "3D"}}
    config = config_file(tmp_path, {"work": 12000}, [{"algorithm": "memetic"}], 2, sections=sections)
    assert processes.run_python("-c", LATE_KERNELS, config, cwd=tmp_path).stdout.split() == []


def test_a_broken_h5py_shows_before_the_search(cli, tmp_path):
    (broken := tmp_path / "broken").mkdir()
    (broken / "h5py.py").write_text("raise ValueError('numpy.dtype size changed')")
    path = f"{broken}:{processes.ROOT}"
    said = cli("run", "huang", "--out", "out", env={"PYTHONPATH": path}, status=2).stderr
    assert "h5py" in said and "numpy.dtype size changed" in said
    assert "Searching" not in said and "Traceback" not in said
    assert not (tmp_path / "out").exists()


def test_full_garbage_collections_are_put_off_only_during_the_search(monkeypatch):
    before, seen = gc.get_threshold(), []
    monkeypatch.setattr(Saboteur, "act", lambda: seen.append(gc.get_threshold()))
    searched({"generations": 2}, [{"algorithm": "saboteur", "at": 1}], 1)
    assert seen == [(*before[:2], RARER * before[2])]
    assert gc.get_threshold() == before


@pytest.mark.parametrize("directions", [24, 360])
def test_a_second_search_loads_no_kernel_again(monkeypatch, directions):
    """Machine code is never freed, and a thrust curve's fit builds an engine for each of its many farms."""
    changes = {"wind.directions": directions, "layout.turbines": 6, "stop": {"generations": 1}}
    problem, loaded = wflo_mpi.load_problem("horns_rev", overrides=changes), []
    search(problem)
    load = KernelCache.load_overload
    monkeypatch.setattr(
        KernelCache, "load_overload", lambda *words: loaded.append(words[0].name) or load(*words)
    )
    search(problem)
    assert loaded == []
