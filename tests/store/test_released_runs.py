"""Every run that a release stored still opens whole, and resumes with the config that it was started with."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import wflo_mpi
from wflo_mpi.store.folder import NEWEST, RunFolder

FROZEN = sorted(path.parent for path in Path(__file__).parent.glob(f"version_*/*/{NEWEST}"))


@pytest.mark.filterwarnings("ignore::wflo_mpi.InputWarning")
@pytest.mark.parametrize("frozen", FROZEN, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_frozen_run_opens_and_resumes(frozen, tmp_path):
    shutil.copy(frozen / NEWEST, tmp_path)
    old, old_state = RunFolder(tmp_path).read()
    assert old.evaluation.value == pytest.approx(old.summary["value"], rel=1e-9)
    assert old.evaluation.feasible

    wflo_mpi.optimize(frozen / "config.yaml", out=tmp_path, resume=True)
    for before, after in zip(old_state.demes, RunFolder(tmp_path).read()[1].demes, strict=True):
        for name, array in before.items():
            np.testing.assert_array_equal(after[name], array, err_msg=name)

    changes = {"stop.generations": 12}
    new = wflo_mpi.optimize(frozen / "config.yaml", out=tmp_path, resume=True, overrides=changes)
    assert new.summary["generations"] == 12 or new.summary["stopped_by"] == "converged"
    assert new.summary["feasible"]
    sign = new.problem.objectives[0].sign
    assert sign * new.summary["value"] <= sign * old.summary["value"] + 1e-3 * abs(old.summary["value"])
    assert new.history[new.history["generation"] <= 7][list(old.history.dtype.names)].size == old.history.size
