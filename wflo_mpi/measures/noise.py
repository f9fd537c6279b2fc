"""A farm's noise: the exact levels, their limits, and the term that guides a search."""

from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.noise import NoiseSettings
from wflo_mpi.errors import first_few
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.sound import to_intensity, to_level
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.measures.fitness import EXCESS, NOISE
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics import noise
from wflo_mpi.physics.noise_term import CAUTION, intensity_tables, knot_distances, noise_term
from wflo_mpi.physics.term import Term


class Noise(Measure):
    """Levels are in dB(A), and include the existing turbines."""

    name = "noise"

    def __init__(self, settings: NoiseSettings, farm: Farm) -> None:
        assert farm.receptors is not None
        self.farm, self.receptors, self.default_height = farm, farm.receptors, settings.receptors.height
        self.limited = bool(np.isfinite(self.receptors.limit_dba).any())
        air = (settings.temperature_c, settings.humidity_percent, settings.pressure_kpa)
        self.sources = [
            noise.Source(
                power_dba=_band_powers(settings, turbine) + settings.directivity_db,
                absorption=noise.air_absorption(*air),
                height=turbine.hub_height,
                # The Interimsverfahren (NALS 2015) fixes the ground term at -3 dB.
                ground=0.0 if settings.method == "interim" else settings.ground,
                middle_region=settings.method != "interim",
            )
            for turbine in farm.types
        ]
        self.settings = settings
        self.background = self._heard(
            farm.existing, farm.existing_kinds, self.receptors.xy, self.receptors.height
        )

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project.config.noise, project.farm) if project.config.noise else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        levels = self.levels(turbines.xy, turbines.kinds)
        found.quantities[NOISE] = levels.max()
        receptors, loudest = self.receptors.loudest(levels)  # an area is its loudest point
        found.fields |= {"receptor_dba": levels[loudest], "_receptors": receptors}
        limits = np.where(np.isfinite(receptors.limit_dba), receptors.limit_dba, np.array(None))
        found.at_receptors(
            receptors.names,
            receptors.xy,
            height=receptors.height,
            noise_dba=levels[loudest],
            limit_dba=limits,
        )
        found.limit(*self.report(levels))

    def move_effort(self, turbines: float) -> float:
        return 0.001 * len(self.receptors.xy)

    def facts(self) -> dict[str, str]:
        settings, limits = self.settings, np.unique(self.receptors.limit_dba)
        powers = (to_level(to_intensity(_band_powers(settings, one)).sum()) for one in self.farm.types)
        return {
            "sound power": ", ".join(f"{power:.1f} dB(A)" for power in powers),
            "method": "Interimsverfahren"
            if settings.method == "interim"
            else f"ISO 9613-2, ground {self.sources[0].ground:g}",
            "limits": ", ".join(f"{limit:g} dB(A)" if limit < np.inf else "none" for limit in limits[:8]),
        }

    def levels(self, xy: Floats2, kinds: Ints | None = None) -> Floats:
        """At each receptor. `kinds` are the turbines' types, as indices into `Farm.types`."""
        return to_level(self.background + self._heard(xy, kinds, self.receptors.xy, self.receptors.height))

    def levels_at(
        self, xy: Floats2, points: Floats2, height: float | None = None, kinds: Ints | None = None
    ) -> Floats:
        """At any (m, 2) points, by default at the height that receptors have by default."""
        height = self.default_height if height is None else height
        background = self._heard(self.farm.existing, self.farm.existing_kinds, points, height)
        return to_level(background + self._heard(xy, kinds, points, height))

    def report(self, levels: Floats) -> tuple[dict[str, float], list[str]]:
        """The margin in dB, and any violation."""
        if not self.limited:
            return {}, []
        receptors, loudest = self.receptors.loudest(levels)
        margin = receptors.limit_dba - levels[loudest]
        over = loudest[np.argsort(margin, kind="stable")[: np.count_nonzero(margin < 0)]]
        named = first_few(over, lambda index: self._described(index, levels[index]))
        violation = f"noise.limit_dba: exceeded at {len(over)} of {len(margin)} receptors: {named}"
        return {"noise.limit_dba": float(margin.min())}, [violation] * bool(named)

    def terms(self, scope: Scope) -> list[Term]:
        """Leaves out the receptors that no layout can bring to their limit, or make the loudest."""
        fewest, most, loudest_matters = scope.fewest, scope.most, NOISE in scope.wanted
        if not (self.limited or loudest_matters):
            return []
        receptors, buildable = self.receptors, shapely.from_wkb(self.farm.site.buildable)
        heights, table = np.unique(receptors.height, return_inverse=True)
        tables = np.array([intensity_tables(source, heights) for source in self.sources[: self.farm.choices]])
        allowed = to_intensity(receptors.limit_dba)
        nearest = shapely.distance(buildable, shapely.points(receptors.xy))
        corners = np.reshape(buildable.bounds, (2, 2))
        farthest = np.hypot(*np.abs(receptors.xy[:, None] - corners).max(axis=1).T)
        inner, outer = np.searchsorted(knot_distances()[1:-1], [nearest, farthest])
        # Envelopes, since the ground can make a level rise a little with distance.
        at_most = np.maximum.accumulate(tables.max(axis=0)[:, ::-1], axis=1)[:, ::-1][table, inner]
        at_least = np.minimum.accumulate(tables.min(axis=0), axis=1)[table, outer + 1]
        background = CAUTION * self.background
        ceiling, floor = background + most * at_most, background + fewest * at_least
        kept = (ceiling >= allowed) | (loudest_matters & (ceiling >= floor.max()))
        term = noise_term(
            receptors.xy[kept],
            tables,
            table[kept].astype(np.uint32),
            allowed[kept],
            background[kept],
            corners.mean(axis=0),
        )
        return [term.filling(NOISE, EXCESS)]

    def _heard(self, xy: Floats2, kinds: Ints | None, points: Floats2, heights: Floats | float) -> Floats:
        kinds, total = np.zeros(len(xy), np.int64) if kinds is None else kinds, np.zeros(len(points))
        for kind in np.unique(kinds):
            total += noise.intensities(self.sources[kind], np.asarray(xy)[kinds == kind], points, heights)
        return total

    def _described(self, index: int, level: float) -> str:
        receptors, before = self.receptors, to_level(self.background)[index]
        (x, y), limit = receptors.xy[index], receptors.limit_dba[index]
        blame = f", and {before:.2f} from the existing turbines alone" if before > limit else ""
        return f"{receptors.names[index]} at ({x:.0f}, {y:.0f}) has {level:.2f} dB(A){blame}, limit {limit:g}"


def _band_powers(settings: NoiseSettings, turbine: Turbine) -> Floats:
    """A type's sound power, if it has no spectrum of its own, takes the shape of the section's."""
    if turbine.spectrum_dba:
        return np.array(turbine.spectrum_dba)
    total = settings.sound_power_dba if turbine.sound_power_dba is None else turbine.sound_power_dba
    if settings.spectrum is None:
        assert total is not None  # loading the farm refuses a type with none
        return noise.reference_spectrum(total)
    bands = settings.spectrum.dba
    return bands if total is None else bands + total - to_level(to_intensity(bands).sum())
