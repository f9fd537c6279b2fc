"""Wind farm layout optimisation on islands of MPI ranks.

The names in `__all__` are the public API. Each is imported on first use, so `import wflo_mpi` is quick and
starts no MPI.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "1.1.0"

__all__ = [
    "Deme",
    "DemeContext",
    "Evaluation",
    "GaussianWake",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "StudyResult",
    "TopHatWake",
    "load_problem",
    "load_result",
    "optimize",
    "register_algorithm",
    "register_crossover",
    "register_evaluator",
    "register_mutation",
    "register_objective",
    "register_selection",
    "register_topology",
    "register_wake",
    "run_study",
    "write_report",
]

if TYPE_CHECKING:
    from wflo_mpi.api import load_problem, optimize
    from wflo_mpi.config.operators import register_crossover, register_mutation, register_selection
    from wflo_mpi.errors import InfeasibleError, InputError, InputWarning
    from wflo_mpi.islands.migration.topology import register_topology
    from wflo_mpi.measures.evaluator import register_evaluator
    from wflo_mpi.physics.wakes.registry import register_wake
    from wflo_mpi.physics.wakes.shapes import GaussianWake, TopHatWake
    from wflo_mpi.problem.evaluation import Evaluation
    from wflo_mpi.problem.objectives import register_objective
    from wflo_mpi.problem.problem import Problem
    from wflo_mpi.report.writing import write_report
    from wflo_mpi.search.algorithms import register_algorithm
    from wflo_mpi.search.deme import Deme, DemeContext
    from wflo_mpi.store.folder import load_result
    from wflo_mpi.store.result import Result
    from wflo_mpi.study.result import StudyResult
    from wflo_mpi.study.run import run_study
else:
    _MODULES = {
        "Deme": "search.deme",
        "DemeContext": "search.deme",
        "Evaluation": "problem.evaluation",
        "GaussianWake": "physics.wakes.shapes",
        "InfeasibleError": "errors",
        "InputError": "errors",
        "InputWarning": "errors",
        "Problem": "problem.problem",
        "Result": "store.result",
        "StudyResult": "study.result",
        "TopHatWake": "physics.wakes.shapes",
        "load_problem": "api",
        "load_result": "store.folder",
        "optimize": "api",
        "register_algorithm": "search.algorithms",
        "register_crossover": "config.operators",
        "register_evaluator": "measures.evaluator",
        "register_mutation": "config.operators",
        "register_objective": "problem.objectives",
        "register_selection": "config.operators",
        "register_topology": "islands.migration.topology",
        "register_wake": "physics.wakes.registry",
        "run_study": "study.run",
        "write_report": "report.writing",
    }

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'wflo_mpi' has no attribute {name!r}")
        return getattr(importlib.import_module(f"wflo_mpi.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
