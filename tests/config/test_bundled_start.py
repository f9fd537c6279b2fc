import subprocess
import sys

from wflo_mpi.config.loading import load_config

LOAD = """
import sys, wflo_mpi
for name in ("mosetti_c", "horns_rev", "mittal"):
    wflo_mpi.load_problem(name)
assert "pandas" not in sys.modules
"""


def test_a_benchmark_without_a_table_does_not_import_pandas():
    subprocess.run([sys.executable, "-c", LOAD], check=True)


def test_a_benchmarks_surface_goes_with_its_boundary():
    own = {"boundary": {"polygon": [[0, 0], [900, 0], [0, 900]]}}
    assert load_config("horns_rev").site.surface == "sea"
    assert load_config({"extends": "horns_rev", "site": own}).site.surface is None
    assert load_config({"extends": "horns_rev", "site": own | {"surface": "land"}}).site.surface == "land"
