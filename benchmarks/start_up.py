"""The time of the README's command on 20 ranks when it has next to nothing to search."""

import tempfile

from runs import Runs, table

WORDS = "mosetti_c", "--set", "stop={generations: 1}"
CACHES = ["Empty", "Full"]


def measure(runs: Runs) -> str:
    ranks, rows = runs.scaled(20, least=2), []
    runs.command("filling", 1, *WORDS)  # the user's own cache
    for state in CACHES:
        with tempfile.TemporaryDirectory() as empty:
            variables = {"WFLO_MPI_CACHE": empty} if state == "Empty" else {}
            rows.append([state, ranks, f"{runs.command(state, ranks, *WORDS, **variables)['seconds']:.1f}"])
    return table(["Kernel cache", "Ranks", "Whole command, s"], rows)
