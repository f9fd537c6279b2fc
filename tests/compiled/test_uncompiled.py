"""Under NUMBA_DISABLE_JIT=1, kernels run as plain Python and give the compiled results."""

import processes
import pytest

SCRIPT = """
import wflo_mpi
from wflo_mpi.physics.surrogate import coupling
coupling.MOST_FARMS = 6  # each takes long in plain Python
wflo_mpi.register_objective("eastward", lambda xy, aep_gwh: aep_gwh + 1e-9 * xy[0, 0], maximize=True)
config = {
    "extends": "%s",
    "layout": {"turbines": 4, "start": None},
    "objective": "%s",
    "islands": {"demes": 1},
    "demes": [{"algorithm": "ga", "size": 4}],
    "stop": {"generations": 1},
}
result = wflo_mpi.optimize(config, out="run")
print(result.summary["aep_gwh"], result.history["value"][0])
"""


@pytest.mark.parametrize(
    ("name", "objective"), [("horns_rev", "eastward"), ("mosetti_b", "eastward"), ("mosetti_a", "aep")]
)
def test_a_search_and_its_evaluation_run_uncompiled(name, objective, tmp_path):
    figures = []
    for disabled in "01":
        (folder := tmp_path / disabled).mkdir()
        done = processes.run_python(
            "-c", SCRIPT % (name, objective), cwd=folder, env={"NUMBA_DISABLE_JIT": disabled}
        )
        assert "Warning" not in done.stderr
        figures.append([float(word) for word in done.stdout.split()])
    assert figures[1] == pytest.approx(figures[0], rel=1e-5)
