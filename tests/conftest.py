import functools
import gc

import processes
import pytest

from wflo_mpi.cli.main import main
from wflo_mpi.threads import default_to_one_thread

SHARED = processes.ROOT.parent / "shared"

# As the command line does. The workers fill the cores, and imports leave many objects that last.
default_to_one_thread()
gc.set_threshold(20_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the outside reference data in ../shared/data")
    return SHARED


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    """For a run with no `out`, which writes to ./runs."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(in_tmp_path, capsys):
    """Run the command line in this process, which saves a start-up, and give its `out` and `err`."""

    def run_command(*words, status=0):
        ended_with, output = main([str(word) for word in words]), capsys.readouterr()
        assert ended_with == status, output.err
        return output

    return run_command


@pytest.fixture
def cli(tmp_path):
    """Run the command line as a process in `tmp_path`, as in `cli("run", "huang", ranks=2).stdout`."""
    return functools.partial(processes.run_cli, cwd=tmp_path)


@pytest.fixture
def start_cli(tmp_path):
    """As `cli`, without waiting. Whatever still runs at the end of the test is stopped."""
    started = []

    def start(*arguments, **options):
        started.append(processes.start_cli(*arguments, **{"cwd": tmp_path} | options))
        return started[-1]

    yield start
    for process in started:
        processes.stop(process)
