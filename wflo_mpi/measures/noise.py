"""A farm's noise: the exact levels, their limits, the modes that keep them, and the terms for a search."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.noise import NoiseSettings
from wflo_mpi.errors import first_few
from wflo_mpi.farm.farm import Farm
from wflo_mpi.farm.receptors import Receptors
from wflo_mpi.farm.sound import to_intensity, to_level
from wflo_mpi.farm.turbine import Turbine
from wflo_mpi.measures.fitness import EXCESS, NOISE, POWER
from wflo_mpi.measures.measure import Findings, Measure, Project, Running, Scope, Turbines
from wflo_mpi.measures.modes import Modes
from wflo_mpi.physics import noise
from wflo_mpi.physics.mode_plan import Plans
from wflo_mpi.physics.modes_term import modes_term, response
from wflo_mpi.physics.noise_term import (
    CAUTION,
    ReceptorSums,
    intensity_tables,
    knot_distances,
    noise_term,
    receptor_sums,
    relief_of,
)
from wflo_mpi.physics.term import Term

MOST_REMEMBERED = 512  # plans


@dataclass(frozen=True, eq=False)
class Period:
    """The noise of a layout in one part of the day."""

    variants: Ints  # each turbine's mode, as an index into `Modes.variants`
    receptors: Receptors  # with this period's limits
    levels: Floats


class Noise(Measure):
    """Levels are in dB(A), and include the existing turbines, in their loudest modes."""

    name = "noise"

    def __init__(self, config: Config, farm: Farm) -> None:
        settings, receptors, ground = config.noise, farm.receptors, farm.site.terrain
        assert settings is not None and receptors is not None
        self.settings, self.farm, self.receptors = settings, farm, receptors
        self.default_height, self.modes = settings.receptors.height, Modes(config, farm)
        self.limited = bool(np.isfinite(receptors.limit_dba).any())
        self.loses_energy = bool(settings.periods)
        # By period. A config with none has one, with no name.
        self.periods = list(settings.periods) or [""]
        self.limits = (
            receptors.limit_dba[None] if receptors.period_limit_dba is None else receptors.period_limit_dba
        )
        hours = np.array([period.hours for period in settings.periods.values()] or [24.0])
        self.shares = hours / hours.sum()
        air = (settings.temperature_c, settings.humidity_percent, settings.pressure_kpa)
        terrain = tuple(
            noise.Terrain(
                values=one.values, west=one.west, south=one.south, width=one.width, height=one.height
            )
            for one in [ground]
            if one
        )
        self.sources = [
            noise.Source(
                power_dba=_band_powers(settings, turbine) + settings.directivity_db,
                absorption=noise.air_absorption(*air),
                height=turbine.hub_height,
                # The Interimsverfahren (NALS 2015) fixes the ground term at -3 dB.
                ground=0.0 if settings.method == "interim" else settings.ground,
                middle_region=settings.method != "interim",
                terrain=terrain,
            )
            for turbine in self.modes.variants
        ]
        self.background = self._from_existing(receptors.xy, receptors.height)
        self._plans: dict[tuple[bytes, ...], Ints] = {}

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project.config, project.farm) if project.config.noise else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        plans, choices = {"": turbines.kinds}, [np.zeros((0, 0), bool)]
        if self.settings.periods:
            choices = self.modes.allowed(turbines, self.periods)
            plans = {
                name: self._plan(turbines, limits, may)
                for name, limits, may in zip(self.periods, self.limits, choices, strict=True)
            }
            self.modes.run(turbines, plans, self.shares, found)
        levels = np.array([self.levels(turbines.xy, plan) for plan in plans.values()])
        found.quantities[NOISE] = levels.max()
        receptors, loudest = self.receptors.loudest(levels.max(axis=0))  # an area is its loudest point
        columns, periods = {"height": receptors.height, "noise_dba": levels.max(axis=0)[loudest]}, {}
        for name, limits, own, may in zip(self.periods, self.limits, levels, choices, strict=True):
            heard, points = replace(self.receptors, limit_dba=limits).loudest(own)
            periods[name] = Period(plans[name], heard, own[points])
            found.limit(*self._report(name, periods[name], points, bool((may.sum(axis=1) > 1).any())))
            columns[f"{name or 'noise'}_dba"] = own[points]
            stated = np.where(np.isfinite(heard.limit_dba), heard.limit_dba, np.array(None))
            columns[f"{name}_limit_dba".lstrip("_")] = stated
        found.at_receptors(receptors.names, receptors.xy, **columns)
        each, limits = np.array([(one.levels, one.receptors.limit_dba) for one in periods.values()]).swapaxes(
            0, 1
        )
        tightest = np.lexsort((-each, limits - each), axis=0)[0], np.arange(len(loudest))
        found.fields |= {
            "receptor_dba": each[tightest],
            "_receptors": replace(receptors, limit_dba=limits[tightest], period_limit_dba=None),
            "_noise_periods": periods,
        }

    def move_effort(self, turbines: float) -> float:
        look_ups = (0.003 if self.farm.site.terrain else 0.001) * len(self.receptors.xy)
        return 3 * look_ups + 0.15 * turbines if self._has_choice else look_ups

    def facts(self) -> dict[str, str]:
        settings, facts = self.settings, {}
        for name, limits in zip(self.periods, map(np.unique, self.limits), strict=True):
            key = f"{name}, {settings.periods[name].hours:g} h" if name else "limits"
            facts[key] = ", ".join(f"{limit:g} dB(A)" if limit < np.inf else "none" for limit in limits[:8])
        powers = np.array(
            [to_level(to_intensity(_band_powers(settings, one)).sum()) for one in self.modes.variants]
        )
        ranges = (
            dict.fromkeys(f"{end:.1f}" for end in (min(own), max(own))) for own in powers[self.modes.table]
        )
        method = (
            "Interimsverfahren"
            if settings.method == "interim"
            else f"ISO 9613-2, ground {self.sources[0].ground:g}"
        )
        return {
            "sound power": ", ".join(f"{' to '.join(ends)} dB(A)" for ends in ranges),
            "method": method + ", over the terrain" * bool(self.farm.site.terrain),
        } | facts

    def levels(self, xy: Floats2, kinds: Ints | None = None) -> Floats:
        """At each receptor. `kinds` are indices into `Farm.types`, or into `Modes.variants`."""
        return to_level(self.background + self._heard(xy, kinds, self.receptors.xy, self.receptors.height))

    def levels_at(
        self, xy: Floats2, points: Floats2, height: float | None = None, kinds: Ints | None = None
    ) -> Floats:
        """At any (m, 2) points, by default at the height that receptors have by default."""
        height = self.default_height if height is None else height
        return to_level(self._from_existing(points, height) + self._heard(xy, kinds, points, height))

    def terms(self, scope: Scope) -> list[Term]:
        """With modes, a limit is broken only where the quietest break it. Short of that, it costs power."""
        loudest_matters, choices = NOISE in scope.wanted, np.arange(self.farm.choices)
        if not (self.limited or loudest_matters):
            return []
        if not self._has_choice:
            return [noise_term(self._sums(scope, choices, loudest_matters)[0]).filling(EXCESS, NOISE)]
        table, allowed = self.modes.table[choices], to_intensity(self.limits)
        # Spectra differ, so modes are compared at the distance where four turbines reach the lowest limit.
        heights = np.array([self.default_height])
        heard = np.array([[intensity_tables(self.sources[one], heights)[0] for one in own] for own in table])
        heard = heard[choices, :, np.abs(heard[:, 0] - allowed.min() / 4).argmin(axis=1)]
        mean_kw = self.modes.typical_kw((scope.fewest + 2 * scope.most) // 3)
        responses = [response(own / own[0], kw[0] - kw) for own, kw in zip(heard, mean_kw, strict=True)]
        sums, kept = self._sums(scope, choices, loudest_matters, keeps_all=loudest_matters)
        turbine_kw = max(float(mean_kw.max()), 1.0)
        running, modes = (
            np.zeros((len(self.shares), *table.shape)),
            [self.modes.variants[i] for i in table.flat],
        )
        scope.running.extend(
            Running(share, modes, one.ravel()) for share, one in zip(self.shares, running, strict=True)
        )
        loss = modes_term(
            sums, responses, turbine_kw, allowed[:, kept], self.shares, running, scope.most, loudest_matters
        )
        excess = noise_term(self._sums(scope, table[choices, heard.argmin(axis=1)], False)[0])
        return [excess.filling(EXCESS), loss.filling(POWER, *[NOISE] * loudest_matters)]

    @property
    def _has_choice(self) -> bool:
        return self.limited and any(one.modes for one in self.farm.types[: self.farm.choices])

    def _sums(
        self, scope: Scope, variants: Ints, loudest_matters: bool, keeps_all: bool = False
    ) -> tuple[ReceptorSums, np.ndarray]:
        """Leaves out the receptors that no layout can bring to their limit, or make the loudest."""
        receptors, buildable = self.receptors, shapely.from_wkb(self.farm.site.buildable)
        sources, terrain = [self.sources[one] for one in variants], self.farm.site.terrain
        heights, table = np.unique(receptors.height, return_inverse=True)
        tables = np.array([intensity_tables(source, heights) for source in sources])
        allowed = to_intensity(receptors.limit_dba)
        nearest = shapely.distance(buildable, shapely.points(receptors.xy))
        corners = np.reshape(buildable.bounds, (2, 2))
        farthest = np.hypot(*np.abs(receptors.xy[:, None] - corners).max(axis=1).T)
        if terrain:
            drop = np.maximum(max(one.height for one in sources), receptors.height)
            nearest = np.sqrt(np.maximum(nearest**2 - drop**2, 0))
            farthest = np.hypot(farthest, drop + np.ptp(terrain.values))
        inner, outer = np.searchsorted(knot_distances()[1:-1], [nearest, farthest])
        # Envelopes, since the ground can make a level rise a little with distance.
        at_most = np.maximum.accumulate(tables.max(axis=0)[:, ::-1], axis=1)[:, ::-1][table, inner]
        at_most *= noise.valley_gain(sources[0]) if terrain else 1.0
        at_least = np.minimum.accumulate(tables.min(axis=0), axis=1)[table, outer + 1]
        background = CAUTION * self.background
        ceiling, floor = background + scope.most * at_most, background + scope.fewest * at_least
        kept = (ceiling >= allowed) | (loudest_matters & (ceiling >= floor.max())) | keeps_all
        xy, rows = receptors.xy[kept], table[kept].astype(np.uint32)
        relief = (relief_of(sources, xy, receptors.height[kept], corners),) if terrain else ()
        return receptor_sums(
            xy, tables, rows, allowed[kept], background[kept], corners.mean(axis=0), relief
        ), kept

    def _plan(self, turbines: Turbines, limits: Floats, may: Plans) -> Ints:
        """Each turbine's variant in one period: at full power if that keeps the limits, and else the best."""
        xy, table = turbines.xy, self.modes.table[turbines.kinds]
        fullest = table[np.arange(len(xy)), may.argmax(axis=1)]
        if may.sum() == len(xy) or (self.levels(xy, fullest) <= limits).all():
            return fullest
        key = (xy.tobytes(), table.tobytes(), limits.tobytes(), may.tobytes())
        if key not in self._plans:  # a run evaluates its best layouts again and again
            if len(self._plans) >= MOST_REMEMBERED:
                self._plans.clear()
            # Spectra differ, so afar another mode may be a little louder than the loudest.
            near = self.levels(xy, self.modes.loudest[turbines.kinds]) > limits - 3
            allowed = to_intensity(limits[near])
            heard = self._heard_by_mode(xy, table, near) / allowed[:, None, None]
            self._plans[key] = self.modes.best(turbines, heard, 1 - self.background[near] / allowed, may)
        return self._plans[key]

    def _heard_by_mode(self, xy: Floats2, table: Ints, chosen: np.ndarray) -> Floats3:
        points, heights = self.receptors.xy[chosen], self.receptors.height[chosen]
        heard = [
            [noise.intensities(self.sources[one], place, points, heights) for one in own]
            for place, own in zip(xy, table, strict=True)
        ]
        return np.transpose(heard, (2, 0, 1))

    def _from_existing(self, points: Floats2, heights: Floats | float) -> Floats:
        return self._heard(self.farm.existing, self.modes.loudest[self.farm.existing_kinds], points, heights)

    def _heard(self, xy: Floats2, kinds: Ints | None, points: Floats2, heights: Floats | float) -> Floats:
        kinds, total = np.zeros(len(xy), np.int64) if kinds is None else kinds, np.zeros(len(points))
        for kind in np.unique(kinds):
            total += noise.intensities(self.sources[kind], np.asarray(xy)[kinds == kind], points, heights)
        return total

    def _report(
        self, name: str, period: Period, points: Ints, has_choice: bool
    ) -> tuple[dict[str, float], list[str]]:
        """The margin in dB, and any violation."""
        receptors, key = period.receptors, f"noise.periods.{name}.limit_dba" if name else "noise.limit_dba"
        if not np.isfinite(receptors.limit_dba).any():
            return {}, []

        def described(index: int) -> str:
            (x, y), limit, level = receptors.xy[index], receptors.limit_dba[index], period.levels[index]
            before = to_level(self.background)[points[index]]
            blame = f", and {before:.2f} from the existing turbines alone" if before > limit else ""
            name = receptors.names[index]
            return f"{name} at ({x:.0f}, {y:.0f}) has {level:.2f} dB(A){blame}, limit {limit:g}"

        margin = receptors.limit_dba - period.levels
        over = np.argsort(margin, kind="stable")[: np.count_nonzero(margin < 0)]
        found = (
            f"exceeded at {len(over)} of {len(margin)} receptors"
            + ", even in the quietest modes" * has_choice
        )
        return {key: float(margin.min())}, [f"{key}: {found}: {first_few(over, described)}"] * bool(len(over))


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
