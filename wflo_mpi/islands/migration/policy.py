"""When demes give and take migrants, and from whom."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable

from wflo_mpi.config.schema.config import Config
from wflo_mpi.islands.island import Island
from wflo_mpi.islands.migration.exchange import LATEST, Exchange
from wflo_mpi.islands.migration.migrants import EVERYONE, NO_NEWS, Migrants
from wflo_mpi.islands.migration.topology import edges_of
from wflo_mpi.measures.fitness import COST, VIOLATION

MOST_NAMED_SOURCES = 64  # on `full` beyond this, totals by source would grow as the square of the demes
MOST_HEARD = 16  # news at one migration on `full`


class Migration:
    def __init__(self, config: Config, exchange: Exchange, hosted: range) -> None:
        self.settings, self.exchange, self.demes = config.islands, exchange, exchange.demes
        self.interval, self.delay = self.settings.interval, _delay(config)
        # Demes that take in before they send pass news on by an edge at every migration, despite the delay.
        self.relays = self.delay > 0 and config.is_memetic
        self.algorithms = [deme.algorithm for deme in config.demes]
        self.has_ranking = len(config.objectives) == 1
        edges = edges_of(self.settings, self.demes)
        self.is_full = edges is None
        self.is_on = self.demes > 1 and edges != []
        self.targets: dict[int, list[int]] = defaultdict(list)
        self.sources: dict[int, int] = defaultdict(int)
        for source, target in edges or []:
            if source in hosted:
                self.targets[source].append(target)
            if target in hosted:
                self.sources[target] += 1
        self._pools: dict[int, list[Migrants]] = {}

    def next_event(self, generation: int) -> int:
        """The next generation in which migrants leave or arrive."""
        if not self.is_on:
            return sys.maxsize
        interval = self.interval
        return generation + min(
            interval - generation % interval, interval - (generation - self.delay) % interval
        )

    def emigrate(self, island: Island) -> None:
        if not self._is_departure(island.clock):
            return
        settings, deme = self.settings, island.deme
        count = settings.migrants
        if settings.rate is not None:
            count = max(round(settings.rate * len(deme.population.rows)), settings.rate > 0)
        news = deme.news() if count else NO_NEWS
        for target in [EVERYONE] if self.is_full else self.targets[island.index]:
            rows = deme.emigrants(int(count), settings.emigrants, target)
            self.exchange.send(Migrants(island.clock, island.index, target, rows.copy(), news))

    def immigrate(self, island: Island) -> bool:
        """Let in the migrants that are due. False if some have not come yet, and the deme must wait."""
        sent = island.clock - self.delay
        if not self._is_departure(sent):
            return True
        key = (EVERYONE if self.is_full else island.index, LATEST if self.settings.asynchronous else sent)
        box = self.exchange.boxes[key]
        expected = self.demes if self.is_full else self.sources[island.index]
        if len(box) < expected and not self.settings.asynchronous:
            return False
        if self.is_full:
            pool = self._pool(key[1], box)
            groups = self._share_of_pool(island, pool)
            for group in self._only_heard(island, pool, groups):
                self._tell(island, group)
        else:
            groups = [box[source] for source in sorted(self.exchange.boxes.pop(key))]
        is_named = not self.is_full or self.demes <= MOST_NAMED_SOURCES
        island.log.count_survivors(island.deme, is_named)
        for group in groups:
            if len(group.rows):
                self._tell(island, group)
                accepted = island.deme.immigrate(group.rows.copy(), self.settings.replacement, group.source)
                island.log.note(island.clock, group, int(accepted), is_named)
        return True

    def _tell(self, island: Island, group: Migrants) -> None:
        """Only the algorithm that wrote the news can read it."""
        names = self.algorithms
        if len(group.news) and names[group.source % len(names)] == names[island.index % len(names)]:
            island.deme.hear(group.news)

    def _only_heard(self, island: Island, pool: list[Migrants], taken: list[Migrants]) -> list[Migrants]:
        """On `full`, the groups whose news a deme hears although it has no room for their migrants."""
        if not pool or not len(pool[0].news):
            return []
        known = {island.index, *(group.source for group in taken)}
        turns = (pool[(island.index + step) % len(pool)] for step in range(min(len(pool), MOST_HEARD)))
        return [group for group in turns if group.source not in known]

    def forget_pools(self, islands: Iterable[Island]) -> None:
        """Drop the groups of `full` that all of this rank's demes have had."""
        if self.is_full and not self.settings.asynchronous:
            passed = min((island.clock - (not island.settled) for island in islands), default=math.inf)
            for key in [key for key in self.exchange.boxes if key[1] + self.delay <= passed]:
                del self.exchange.boxes[key]
                self._pools.pop(key[1], None)

    def _is_departure(self, generation: int) -> bool:
        return self.is_on and generation > 0 and generation % self.interval == 0

    def _pool(self, generation: int, box: dict[int, Migrants]) -> list[Migrants]:
        """All demes' groups, best first if there is such an order. A rank sorts them once."""
        if generation == LATEST or generation not in self._pools:
            groups = [box[source] for source in sorted(box) if len(box[source].rows)]
            if self.has_ranking:
                groups.sort(key=lambda group: min(group.rows[:, [VIOLATION, COST]].tolist()))
            self._pools[generation] = groups
        return self._pools[generation]

    def _share_of_pool(self, island: Island, pool: list[Migrants]) -> list[Migrants]:
        """Parcels for up to half the deme, and at least one. On a front, sources take turns."""
        first = 0 if self.has_ranking else island.index + island.clock // self.interval
        others = (pool[(first + step) % len(pool)] for step in range(len(pool)))
        room = len(island.deme.population.rows) // 2
        chosen: list[Migrants] = []
        for group in others:
            if group.source == island.index:
                continue
            room -= len(group.rows)
            if room < 0 and chosen:
                break
            chosen.append(group)
        return chosen


def _delay(config: Config) -> int:
    """Memetic generations take unequal times. Migrants that travel for a while spare their demes the wait."""
    settings = config.islands
    if settings.asynchronous:
        return 0
    if settings.delay is not None:
        return settings.delay
    return settings.interval if config.is_memetic else 0
