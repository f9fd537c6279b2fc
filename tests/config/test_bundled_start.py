import re
import subprocess
import sys

import pytest
from processes import ROOT, run_python

from wflo_mpi.cli.main import DEFAULT
from wflo_mpi.config.loading import load_config
from wflo_mpi.errors import InputError

LOAD = """
import sys, wflo_mpi
for name in ("mosetti_c", "horns_rev", "mittal"):
    wflo_mpi.load_problem(name)
    assert name == "mittal" or "scipy.special" not in sys.modules  # scipy.spatial brings it in
assert "pandas" not in sys.modules
"""


def test_a_benchmark_without_a_table_imports_no_heavy_library():
    subprocess.run([sys.executable, "-c", LOAD], check=True)


def test_a_warm_run_imports_only_the_libraries_that_it_needs(tmp_path):
    code = "import sys; from wflo_mpi.cli.main import main; assert not main(); print(*sys.modules)"
    for out in ("cold", "warm"):
        words = ("run", "huang", "--out", tmp_path / out, "--set", "stop.generations=2")
        modules = set(run_python("-c", code, *words, "--set", "layout.compare_counts=0").stdout.split())
    assert "numba" in modules
    assert not modules & {"scipy.linalg", "numba.np.arrayobj", "pandas", "matplotlib", "pyproj", "ssl"}


def test_a_missing_key_is_explained_by_its_docstring():
    with pytest.raises(InputError, match=r"layout.min_spacing.across is missing\. \w"):
        load_config({"extends": "horns_rev", "layout": {"min_spacing": {"along": "4D"}}})


def test_a_benchmarks_surface_goes_with_its_boundary():
    own = {"boundary": {"polygon": [[0, 0], [900, 0], [0, 900]]}}
    assert load_config("horns_rev").site.surface == "sea"
    assert load_config({"extends": "horns_rev", "site": own}).site.surface is None
    assert load_config({"extends": "horns_rev", "site": own | {"surface": "land"}}).site.surface == "land"


def test_make_run_has_a_rank_for_each_deme_of_its_config():
    [ranks] = re.findall(r"^RANKS +\?= (\d+)", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert int(ranks) >= len(load_config(DEFAULT[1]).demes)
