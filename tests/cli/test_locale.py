"""Names in any script pass through the command line, whatever the locale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CASE = Path(__file__).parents[1] / "cases/ascii-locale"
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.parametrize(
    ("locale", "shown"), [(ASCII, "Møllegård"), ({"PYTHONIOENCODING": "ascii"}, r"M\xf8lleg\xe5rd")]
)
def test_names_of_places_and_files_in_an_ascii_locale(tmp_path, locale, shown):
    folder = Path(shutil.copytree(CASE, tmp_path / "Ветер"))
    (folder / "houses.csv").rename(folder / "Häuser.csv")
    config = folder / "config.yaml"
    config.write_bytes(config.read_bytes().replace(b"houses.csv", "Häuser.csv".encode()))
    command = [
        sys.executable,
        "-m",
        "wflo_mpi",
        "evaluate",
        config,
        folder / "layout.csv",
        "--out",
        folder / "Ø",
    ]
    done = subprocess.run(
        command, env=os.environ | locale, capture_output=True, encoding="utf-8", check=False
    )
    assert shown in done.stdout, done.stderr
    assert "Møllegård" in (folder / "Ø/receptors.csv").read_text(encoding="utf-8")
