import functools

import processes
import pytest

SHARED = processes.ROOT.parent / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside reference data, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the outside reference data in ../shared/data")
    return SHARED


@pytest.fixture
def cli(tmp_path):
    """Run the command line in `tmp_path`, as in `cli("run", "huang", ranks=2, status=0).stdout`."""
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
