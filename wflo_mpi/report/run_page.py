"""The report of one run, or of one layout that was evaluated."""

from wflo_mpi.plots.wording import counted, objective_name
from wflo_mpi.report import farm_sections, plant_sections, search_sections
from wflo_mpi.report.blocks import Page
from wflo_mpi.report.verdict import verdict
from wflo_mpi.store.result import Result


def run_page(result: Result) -> Page:
    objectives = " and ".join(map(objective_name, result.config.objectives))
    facts = (
        counted(len(result.xy), "turbine"),
        f"optimised for {objectives}" if result._is_run else "evaluated as given",
        result.provenance["written"].partition("T")[0],
    )
    start = farm_sections.starting_panel(result)
    return Page(
        title=f"Layout report: {result.folder.resolve().name}" if result.folder else "Layout report",
        subtitle=" · ".join(facts),
        sections={
            "Verdict": verdict(result, start),
            **(farm_sections.sections(result, start) if len(result.xy) else {}),
            "Assumptions": plant_sections.assumptions(result),
            f"Repeating this {'run' if result._is_run else 'evaluation'}": search_sections.provenance(result),
        },
        diagnostics=search_sections.diagnostics(result) if result._is_run else {},
    )
