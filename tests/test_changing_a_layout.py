"""docs/changing-a-layout.md runs as it is written, but for a shorter time."""

import re
import shlex
from pathlib import Path

import numpy as np
import processes

import wflo_mpi
from wflo_mpi.cli.main import main

BRIEFLY = "--set stop.generations=2"
STEPS = r"as `([\w.]+)`[^\n]*\n\n```\w+\n(.*?)```|^\$ wflo-mpi ([^\n]*)"


def test_from_the_permit_to_the_comparison(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (processes.ROOT / "docs/changing-a-layout.md").read_text()
    for name, text, command in re.findall(STEPS, page, re.MULTILINE | re.DOTALL):
        if name:
            Path(name).write_text(text)
        else:
            assert main(shlex.split(command.replace("--time-limit 10", BRIEFLY))) == 0
            printed = capsys.readouterr()
            assert "warning:" not in printed.err

    permit, change, final = (wflo_mpi.load_result(f"runs/{name}") for name in ("permit", "change", "final"))
    assert permit.summary["feasible"] and change.summary["feasible"] and final.summary["feasible"]
    moved = np.linalg.norm(change.xy[change.evaluation.turbine_names.index("WT3")] - permit.xy[2])
    assert 160 <= moved <= 400 and (change.xy == change.xy.round()).all()
    for metres in (moved, 202):
        sentence = f"5 turbines unchanged, 1 moved. The longest move is that of WT3: {metres:.1f} m."
        assert f"{sentence}\n" in printed.out and sentence in Path("change.html").read_text()
    assert "landowner" in printed.out and f"{change.summary['p90_gwh']:.3f}" in printed.out
    assert f"{final.summary['p90_gwh']:.2f} GWh" in Path("runs/final/report.html").read_text()
