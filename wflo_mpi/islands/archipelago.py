"""One rank's demes. Each goes on whenever its own migrants are in, so no deme waits for all the others."""

import math

from wflo_mpi.islands.building import build_demes
from wflo_mpi.islands.island import SLICE_SECONDS, Island
from wflo_mpi.islands.migration.exchange import Exchange
from wflo_mpi.islands.migration.policy import Migration
from wflo_mpi.islands.ranks.hosting import hosted
from wflo_mpi.islands.ranks.world import World
from wflo_mpi.islands.stopping.schedule import is_recorded, next_check
from wflo_mpi.islands.stopwatch import Stopwatch
from wflo_mpi.problem.problem import Problem

FAIR_SECONDS = 0.002  # how far an asynchronous deme may get ahead of the others on its rank


class Archipelago:
    def __init__(
        self, problem: Problem, demes: int, world: World | None = None, most: int | None = None
    ) -> None:
        """`most` builds only the first demes, to see whether they can be built."""
        self.problem, self.demes, self.world = problem, demes, world or World()
        self.asynchronous = problem.config.islands.asynchronous
        self.thins = problem.config.checkpoint.thin_history
        self.hosted = hosted(self.world.rank, self.world.size, demes)[:most]
        self.exchange = Exchange(self.world, demes, self.asynchronous)
        self.migration = Migration(problem.config, self.exchange, self.hosted)
        built = zip(self.hosted, build_demes(problem, self.hosted, demes), strict=True)
        self.islands = [Island(index, deme, demes) for index, deme in built]
        self.watch = Stopwatch()
        self._turn = 0  # the first deme starts, so that a run soon has a layout to show

    def run_to(self, generation: int) -> None:
        """For one process, with no stop rules. Generation 0 is the first members."""
        while self.sweep(generation):
            for island in self.islands:
                island.checks.clear()

    def sweep(self, horizon: int) -> bool:
        """Give the demes a turn each, for about a slice of time in all. False if none could do anything.

        All advance, then all send, then all take in. Python is several times slower straight after a kernel,
        which has pushed it out of the processor's caches.
        """
        deadline = self.watch.lap("communication") + SLICE_SECONDS
        fair, moved, advanced, error = math.inf, False, [], None
        if self.asynchronous:
            fair = FAIR_SECONDS + min((one.seconds for one in self.unfinished(horizon)), default=0.0)
        for _ in self.islands:
            island = self.islands[self._turn]
            # Last to first: a ring's migrants then leave a rank early, and are wanted late on the next.
            self._turn = (self._turn - 1) % len(self.islands)
            if not island.settled or island.seconds > fair or self._has_reached(island, horizon):
                continue
            pause = next_check(island.clock) if self.thins else island.clock + 1
            moved = True
            if not island.advance(min(horizon, pause, self.migration.next_event(island.clock))):
                self.watch.lap("compute")
                error = island.error
                break
            island.settled = False
            advanced.append(island)
            now = self.watch.lap("compute")
            if island is self.islands[-1] and self.world.size > 1:
                self._send_off([advanced.pop()])
                self.watch.lap("communication")
            if now > deadline:
                break
        self._send_off(advanced)
        self.exchange.collect()
        moved |= self._settle([island for island in self.islands if not island.settled])
        self.exchange.flush()
        self.migration.forget_pools(self.islands)
        self.watch.lap("communication" if moved else "waiting")
        if error:  # only now are all migrants on their way, as a checkpoint needs
            raise error
        return moved

    def unfinished(self, generation: int) -> list[Island]:
        return [island for island in self.islands if not self._has_reached(island, generation)]

    def _has_reached(self, island: Island, generation: int) -> bool:
        if self.asynchronous and island.is_stuck:  # nobody waits for its migrants
            return True
        return island.clock > generation or (island.clock == generation and island.settled)

    def _send_off(self, advanced: list[Island]) -> None:
        if self.migration.relays:
            self._settle(advanced)
        else:
            for island in advanced:
                self.migration.emigrate(island)
        self.exchange.flush()

    def _settle(self, islands: list[Island]) -> bool:
        """Let in the migrants that are due, and note the generation. False if all must wait for theirs."""
        migration = self.migration
        ready = [island for island in islands if migration.immigrate(island)]
        if not ready:
            return False
        for island in ready if migration.relays else ():
            migration.emigrate(island)
        now = self.watch.lap("communication")
        for island in ready:
            island.settled, is_check = True, island.clock == next_check(island.clock - 1)
            if is_check and not self.asynchronous:
                island.checks.append(island.standing())
            if not self.thins or (is_check and is_recorded(island.clock)):
                island.record(now)
        self.watch.lap("compute")
        return True
