"""A layout that was evaluated, not searched for. It is stored as a checkpoint with no demes."""

import contextlib
from pathlib import Path

import numpy as np

from wflo_mpi.problem.evaluation import Evaluation
from wflo_mpi.problem.problem import Problem
from wflo_mpi.store.checkpoint import Writer
from wflo_mpi.store.outputs import EVALUATION, LAYOUT, for_json, write_layout_tables, write_summary
from wflo_mpi.store.provenance import provenance
from wflo_mpi.store.records import TABLES
from wflo_mpi.store.result import Result


def write_evaluated(draft: Path, problem: Problem, evaluation: Evaluation) -> None:
    result = Result(
        summary=for_json(evaluation.summary()),
        xy=evaluation.xy,
        config=problem.config,
        farm=problem.farm,
        seconds={},
        provenance=provenance(1, None, {}),
        _kinds=evaluation.kinds,
        _names=evaluation.turbine_names,
        _modes=evaluation._stated_modes,
        **{name: np.zeros(0, columns) for name, columns in TABLES.items()},  # type: ignore[arg-type]
    )
    with contextlib.closing(Writer(draft / EVALUATION, problem.config)) as writer:
        writer.finish(result, stopping={})
    write_layout_tables(draft, LAYOUT, evaluation)
    write_summary(draft, result.summary)
