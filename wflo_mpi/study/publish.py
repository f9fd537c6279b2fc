"""From the records in a study's folder to its tables and its page."""

import dataclasses
import shlex
from pathlib import Path

from wflo_mpi.errors import warn
from wflo_mpi.report.blocks import Code, yaml_block
from wflo_mpi.report.page import write_page
from wflo_mpi.study.folder import published_files, read_manifest, read_records
from wflo_mpi.study.manifest import study_in
from wflo_mpi.study.plan import Study
from wflo_mpi.study.result import StudyResult, samples_of, tabulate, write_best_layouts, write_tables
from wflo_mpi.study.verdict import cautions, findings


def publish(folder: Path, with_page: bool = True) -> StudyResult:
    tables, page = published_files(folder)
    tables.require()
    page.require()
    manifest = read_manifest(folder)
    study, measure = study_in(manifest)
    records = read_records(folder, study.runs)
    result, samples = tabulate(study, measure, records, folder), samples_of(study, records)
    result = dataclasses.replace(result, findings=findings(measure, result))
    for caution in cautions(study, result):
        warn(caution)
    with tables.writing() as draft:
        write_tables(result, draft)
        write_best_layouts(samples, measure, draft / "layouts")
    if with_page:
        from wflo_mpi.study.page import study_page

        with page.writing() as draft:
            write_page(study_page(study, measure, samples, result, _notes(study, manifest["version"])), draft)
    return result


def _notes(study: Study, version: str) -> list[Code]:
    scaling, first = study.settings.scaling, study.variants[0]
    launcher = f"mpirun -n {max(scaling.ranks)} " if scaling else ""
    file = f"{study.name}.yaml"
    return [
        yaml_block(f"The study, as {file}", study.settings.model_dump(mode="json", exclude_defaults=True)),
        Code(f"Its command, with wflo-mpi {version}", f"{launcher}wflo-mpi study {shlex.quote(file)}"),
        yaml_block(
            f"The resolved config of {first.name}",
            first.config.model_dump(mode="json", exclude_none=True),
            folded=True,
        ),
    ]
