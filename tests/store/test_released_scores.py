"""A released run's members were scored by another surrogate, which must not hold back its resumption."""

import shutil
from pathlib import Path

from search_cases import score_of

import wflo_mpi
from wflo_mpi.measures.fitness import COST
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.store.folder import NEWEST, RunFolder

FROZEN = Path(__file__).parent / "version_1/ga_continuous"


def test_members_and_migrants_are_scored_afresh_even_after_an_idle_resume(tmp_path):
    shutil.copy(FROZEN / NEWEST, tmp_path)
    old, old_state = RunFolder(tmp_path).read()
    encoding = Encoding(old.problem)

    def misfits(state):
        rows = [row for deme in state.demes for row in (*deme["rows"], deme["best"])]
        return [row[COST] - score_of(encoding.space.scorer, encoding.layout(row[2:]))[COST] for row in rows]

    assert misfits(old_state) == [0] * 14
    wflo_mpi.optimize(FROZEN / "config.yaml", out=tmp_path, resume=True)
    wflo_mpi.optimize(FROZEN / "config.yaml", out=tmp_path, resume=True, overrides={"stop.generations": 8})
    assert misfits(RunFolder(tmp_path).read()[1]) == [0] * 14
