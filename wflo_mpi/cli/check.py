"""Show how a config and each of its files are read, and refuse what `run` would.

It builds the search, but nothing is searched or written. A study is checked as `study` would check it.

example:
  wflo-mpi check site.yaml
"""

import contextlib
from argparse import ArgumentParser, Namespace

from wflo_mpi.cli import console, options
from wflo_mpi.errors import InputError, hushed, warn
from wflo_mpi.launcher import launched_size


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_overrides(parser)


def execute(arguments: Namespace) -> None:
    from wflo_mpi.study.loading import is_study

    sections: dict[str, dict[str, str]] = {}
    passed = False
    with console.breaking_silence(), hushed() as remarks:  # the warnings are listed at the end
        try:
            (_check_study if is_study(arguments.config) else _check_run)(arguments, sections)
            passed = True
        finally:  # what was read before a refusal helps to explain it
            _show(remarks.notes, sections)
            if remarks.warnings or passed:
                print("\n".join(f"warning: {doubt}" for doubt in remarks.warnings) or "No warnings.")


def _check_run(arguments: Namespace, sections: dict[str, dict[str, str]]) -> None:
    from wflo_mpi.config.loading import load_config
    from wflo_mpi.islands.run import read_input, trial
    from wflo_mpi.problem.description import describe, turbines_that_fit
    from wflo_mpi.problem.problem import Problem

    with contextlib.ExitStack() as stack:
        config, farm, _ = read_input(
            lambda: load_config(arguments.config, options.overrides(arguments)), None, stack
        )
    problem = Problem(config, farm)
    sections |= describe(problem)
    fit, fewest = turbines_that_fit(problem), config.layout.count_range()[0]
    sections["layout"]["room"] = f"about {fit:,} turbines fit"
    if fit < fewest:
        warn(f"layout.turbines is {fewest:,}, and about {fit:,} fit; a search may fit a few more")
    trial(problem, launched_size())


def _check_study(arguments: Namespace, sections: dict[str, dict[str, str]]) -> None:
    from wflo_mpi.study.inputs import prepare

    if arguments.set:
        raise InputError(f"--set does not apply: {arguments.config} is a study, which has its own key `set`")
    study = prepare(arguments.config, None, resume=False).study
    sections["study"] = {"variants": f"{len(study.variants):,}", "runs": f"{len(study.runs):,}"}


def _show(notes: dict[str, dict[str, str]], sections: dict[str, dict[str, str]]) -> None:
    files = {source: facts for source, facts in notes.items() if source not in sections}
    for title, facts in (files | {key: own | notes.get(key, {}) for key, own in sections.items()}).items():
        width = min(max(map(len, facts), default=0), 24)
        print(title, *(f"  {name:<{width}}  {fact}" for name, fact in facts.items()), sep="\n")
