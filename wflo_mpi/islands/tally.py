"""What rank 0 keeps of the demes as they pass, and the result that it makes of that."""

from collections import defaultdict
from typing import Any

import numpy as np

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.islands.archipelago import Archipelago
from wflo_mpi.islands.choosing import Choice
from wflo_mpi.islands.snapshot import Batch, Lineage, Tables
from wflo_mpi.islands.stopping.rules import Rules
from wflo_mpi.islands.stopwatch import PARTS
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.front import non_dominated
from wflo_mpi.search.population import best_first
from wflo_mpi.store.outputs import for_json
from wflo_mpi.store.records import DEME_TABLES, FRONT_HISTORY, TABLES
from wflo_mpi.store.result import Result

LEADERS = 256  # the finalists that are kept of a large run, beside its front
UNEVALUATED = dict.fromkeys(("value", "aep_gwh", "mean_power_kw", "efficiency"))


class Tally:
    def __init__(self, archipelago: Archipelago, stopped_by: str, with_tables: bool) -> None:
        self.archipelago, self.stopped_by, self.with_tables = archipelago, stopped_by, with_tables
        self.own_tables: Tables = defaultdict(list)  # the algorithms' own, joined by name
        self._rows = {name: [np.zeros(0, TABLES[name])] for name in DEME_TABLES}
        self.counts = {"generations": 0, "evaluations": 0, "moves": 0, "work": 0.0}
        self._seconds = dict.fromkeys(PARTS, 0.0)
        self._finalists: list[Floats2] = []
        self._lineages: list[tuple[Floats, Lineage]] = []
        self._seen = self._unsifted = 0

    def add(self, batch: Batch) -> None:
        counts = self.counts
        for island in batch.islands:
            for latest in island.history[-1:]:
                counts["generations"] = max(counts["generations"], int(latest["generation"]))
                for name in ("evaluations", "moves", "work"):
                    counts[name] += latest[name].item()
            if failures := int(sum(island.island.get("failures", ()))):
                counts["objective_failures"] = counts.get("objective_failures", 0) + failures
            for name in DEME_TABLES if self.with_tables else ():
                self._rows[name].append(getattr(island, name))
        for name, seconds in batch.seconds.items():
            self._seconds[name] += seconds / self.archipelago.world.size
        for index, tables in batch.tables:
            for name, rows in tables.items():
                self.own_tables[name] += [{"deme": index} | row for row in rows]
        distinct: dict[bytes, tuple[Floats, Lineage]] = {}
        for row, deeds in self._lineages + batch.lineages:
            distinct.setdefault(row.tobytes(), (row, deeds))
        self._lineages = sorted(distinct.values(), key=lambda one: (one[0][VIOLATION], one[0][COST]))[
            :LEADERS
        ]
        count = sum(map(len, batch.finalists))
        self._finalists += batch.finalists
        self._seen, self._unsifted = self._seen + count, self._unsifted + count
        if self._unsifted > LEADERS:
            self._finalists, self._unsifted = [self.finalists()], 0

    def finalists(self) -> Floats2:
        """The finalists that can still win, in deme order. How they were batched makes no difference."""
        rows = np.vstack(self._finalists)
        if self._seen <= LEADERS or self.stopped_by == "target":  # any of them may be the one on target
            return rows
        distinct: dict[bytes, int] = {}
        for place in best_first(rows):
            distinct.setdefault(rows[place].tobytes(), place)
        kept = set(list(distinct.values())[:LEADERS])
        if (objectives := len(self.archipelago.problem.objectives)) > 1:
            feasible = np.flatnonzero(rows[:, VIOLATION] == 0)
            kept.update(feasible[non_dominated(rows[feasible, COST : COST + objectives])])
        return rows[sorted(kept)]

    def _lineage_of(self, xy: Floats2) -> Lineage:
        deme = self.archipelago.islands[0].deme
        for row, deeds in self._lineages:
            if np.array_equal(deme.encoding.typed_layout(row[deme.population.head :])[0], xy):
                return deeds
        return []

    def result(self, rules: Rules, choice: Choice, stopped_by: str) -> Result:
        """With no folder yet, and of the provenance only the lineage."""
        archipelago, problem, front = self.archipelago, self.archipelago.problem, rules.front
        xy, kinds = choice.layout or (np.zeros((0, 2)), None)
        summary = {"objective": problem.config.objective} | UNEVALUATED
        summary |= {"turbines": len(xy), "feasible": None if len(xy) else False}
        summary |= choice.evaluation.summary() if choice.evaluation else {}
        summary |= choice.front.summary() if choice.front is not None else {}
        summary |= {
            **self.counts,
            "search_seconds": archipelago.watch.total,
            "demes": archipelago.demes,
            "ranks": archipelago.world.size,
            "seed": problem.config.seed,
            "stopped_by": stopped_by,
        }
        tables: dict[str, Any] = {name: np.concatenate(rows) for name, rows in self._rows.items()}
        result = Result(
            summary=for_json(summary | choice.figures),
            xy=xy,
            config=problem.config,
            farm=problem.farm,
            front_history=front.history if front else np.zeros(0, FRONT_HISTORY),
            seconds=self._seconds,
            provenance={"lineage": self._lineage_of(xy)},
            _front_layouts=tuple(xy for xy, _ in choice.front_layouts),
            _kinds=kinds,
            _names=problem.changes.names(xy) if problem.changes and len(xy) else None,
            _front_kinds=tuple(kinds for _, kinds in choice.front_layouts),
            _reference=front.reference if front else np.zeros(0),
            **tables,
        )
        known = {"evaluation": choice.evaluation, "front": choice.front}
        vars(result).update({name: value for name, value in known.items() if value is not None})
        return result
