"""Show how a config and each of its files are read. Nothing is searched or written.

example:
  wflo-mpi check site.yaml
"""

import warnings
from argparse import ArgumentParser, Namespace

from wflo_mpi.cli import options
from wflo_mpi.errors import InputWarning, keeping_remarks, warn


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)
    options.add_overrides(parser)


def execute(arguments: Namespace) -> None:
    from wflo_mpi.api import load_problem
    from wflo_mpi.config.operators import warn_of_unused_operators
    from wflo_mpi.problem.description import describe, turbines_that_fit
    from wflo_mpi.problem.search_space import warn_of_unused_types
    from wflo_mpi.search.algorithms import check_entries

    sections: dict[str, dict[str, str]] = {}
    with keeping_remarks() as remarks, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they are listed at the end
        try:
            problem = load_problem(arguments.config, overrides=options.overrides(arguments))
            check_entries(problem.config)
            warn_of_unused_operators(problem.config)
            warn_of_unused_types(problem)
            sections, fit = describe(problem), turbines_that_fit(problem)
            sections["layout"]["room"] = f"about {fit:,} turbines fit"
            if fit < (fewest := problem.config.layout.count_range()[0]):
                warn(f"layout.turbines is {fewest:,}, and about {fit:,} fit; a search may fit a few more")
        finally:  # what was read before a refusal helps to explain it
            _show(remarks.notes, sections, remarks.warnings)


def _show(notes: dict[str, dict[str, str]], sections: dict[str, dict[str, str]], doubts: list[str]) -> None:
    files = {source: facts for source, facts in notes.items() if source not in sections}
    for title, facts in (files | {key: own | notes.get(key, {}) for key, own in sections.items()}).items():
        width = min(max(map(len, facts), default=0), 24)
        print(title, *(f"  {name:<{width}}  {fact}" for name, fact in facts.items()), sep="\n")
    if doubts or sections:
        print("\n".join(f"warning: {doubt}" for doubt in doubts) or "No warnings.")
