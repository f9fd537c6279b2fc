"""From a run's folder to its report."""

from pathlib import Path

from wflo_mpi.report.page import PAGE, require_libraries, write_page
from wflo_mpi.store.folder import load_result
from wflo_mpi.store.outputs import report_files


def write_report(folder: str | Path) -> Path:
    """Write `report.html` and its figures into a run's folder, and return the page's path.

    Parameters
    ----------
    folder
        The folder of a run, or of `evaluate --out`.
    """
    result = load_result(folder)
    files = report_files(Path(folder), result._has_unrecorded_files)
    files.require()
    require_libraries()
    from wflo_mpi.report.run_page import run_page  # which needs them

    with files.writing() as draft:
        write_page(run_page(result), draft)
    return Path(folder, PAGE)
