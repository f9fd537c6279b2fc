"""Shadow flicker at receptors: a limit on the layout or, with `sunshine`, a loss by stopping."""

import functools
import math
from typing import Self

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.config.schema.base import metres
from wflo_mpi.errors import first_few
from wflo_mpi.farm.shapes import places_over
from wflo_mpi.measures.fitness import EXCESS, POWER
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.physics.flicker import DAY, DAYS, count_shadows, shaded_minutes, shadows_of, sun_over
from wflo_mpi.physics.flicker_term import SEASONS, TICKS, ShadowSums, flicker_term, seasons_of, shadow_table
from wflo_mpi.physics.term import Term

SAMPLES = 60  # so many places stand for the site, in weighing stops
sun_at = functools.lru_cache(1)(sun_over)


class Flicker(Measure):
    """Hours and minutes are the worst case's, before any stop, and include the existing turbines."""

    name = "flicker"

    def __init__(self, project: Project) -> None:
        assert project.config.flicker and project.farm.shadow_receptors
        self.config, self.farm, self.settings = project.config, project.farm, project.config.flicker
        self.receptors = receptors = project.farm.shadow_receptors
        self.loses_energy = self.settings.sunshine is not None
        self.sun = sun_at(receptors.longitude, receptors.latitude, receptors.north)
        self.sizes = np.array(
            [
                (one.hub_height, one.diameter / 2, metres(self.settings.reach, one.diameter, one.tip_height))
                for one in self.farm.types
            ]
        )
        self.points = self._above_ground(receptors.xy, receptors.height)
        self.existing = self._rotors(self.farm.existing, self.farm.existing_kinds)

    @classmethod
    def of(cls, project: Project) -> Self | None:
        return cls(project) if project.config.flicker else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        settings, receptors = self.settings, self.receptors
        stopped = np.zeros((len(turbines) * self.loses_energy, DAYS * DAY // 8), np.uint8)
        counts = self._count(self._rotors(turbines.xy, turbines.kinds), self.points, stopped)
        # An area has the most hours and the most minutes of any of its points.
        firsts = np.unique(receptors.area, return_index=True)[1]
        worst = [np.lexsort((-column, receptors.area))[firsts] for column in counts.T]
        found.at_receptors(
            [receptors.names[index] for index in firsts],
            receptors.xy[worst[0]],
            flicker_hours=counts[worst[0], 0],
            flicker_minutes=counts[worst[1], 1].astype(int),
        )
        if settings.sunshine is not None:
            share = settings.sunshine * np.bitwise_count(stopped).sum(axis=1) / (DAYS * DAY)
            found.lose("flicker_loss_gwh", share * found.fields["turbine_aep_gwh"])
            return
        for column, key in enumerate(("hours_per_year", "minutes_per_day")):
            self._limit(found, key, column, worst[column], counts[worst[column], column])

    def _limit(self, found: Findings, key: str, column: int, points: Ints, values: Floats) -> None:
        limit, unit = getattr(self.settings, key), ("h a year", "min a day")[column]

        def described(index: int) -> str:
            point = points[index]
            (x, y), before = self.receptors.xy[point], self._count(self.existing[:0], self.points[[point]])[0]
            has = f"{self.receptors.names[point]} at ({x:.0f}, {y:.0f}) has {values[index]:.4g} {unit}"
            return has + f", and {before[column]:.4g} from the existing turbines alone" * int(
                before[column] > limit
            )

        over = np.argsort(-values, kind="stable")[: np.count_nonzero(values > limit)]
        violation = (
            f"flicker.{key}: {limit:g} is exceeded at {len(over)} of {len(values)} receptors: "
            f"{first_few(over, described)}"
        )
        found.limit({f"flicker.{key}": float(limit - values.max())}, [violation] * bool(len(over)))

    def hours_at(self, xy: Floats2, kinds: Ints, places: Floats2) -> Floats:
        """At any (m, 2) places, at the height that receptors have by default."""
        points = self._above_ground(places, self.settings.receptors.height)
        return self._count(self._rotors(xy, kinds), points)[:, 0]

    def move_effort(self, turbines: float) -> float:
        return 0.018 * len(self.within_reach)

    def facts(self) -> dict[str, str]:
        settings, receptors = self.settings, self.receptors
        stops = f"by stopping, with sun for {100 * (settings.sunshine or 0):g} % of the daylight"
        return {
            "place": f"latitude {receptors.latitude:.2f}°, longitude {receptors.longitude:.2f}°",
            "limits": f"{settings.hours_per_year:g} h a year and {settings.minutes_per_day:g} min a day",
            "kept": stops if self.loses_energy else "by the layout",
            "reach": ", ".join(f"{reach:,.0f} m" for reach in np.unique(self.sizes[:, 2])),
        }

    def terms(self, scope: Scope) -> list[Term]:
        if not len(self.within_reach) or self.settings.sunshine == 0:
            return []
        own = self._sums.but(total=self._sums.total.copy(), excess=self._sums.excess.copy())
        return [flicker_term(own, scope.most).filling(POWER if self.loses_energy else EXCESS)]

    def _above_ground(self, xy: Floats2, height: Floats | float) -> Floats2:
        terrain = self.farm.site.terrain
        return np.column_stack([xy, height + (terrain.at(xy) if terrain else np.zeros(len(xy)))])

    def _rotors(self, xy: Floats2, kinds: Ints) -> Floats2:
        return np.hstack([self._above_ground(xy, self.sizes[kinds, 0]), self.sizes[kinds, 1:]])

    def _count(self, rotors: Floats2, points: Floats2, stopped: np.ndarray | None = None) -> Floats2:
        limits = self.settings.hours_per_year, self.settings.minutes_per_day
        shadows = shadows_of(self.sun, np.vstack([self.existing, rotors]), len(self.existing), *limits)
        counts = np.zeros((len(points), 2))
        count_shadows(shadows, points, counts, np.zeros((0, 0), np.uint8) if stopped is None else stopped)
        return counts

    def _minutes(self, rotor: Floats, points: Floats2) -> dict[int, Ints]:
        """Those in which it shades each of the points within its reach."""
        offsets = rotor[:3] - points
        near = np.flatnonzero(np.hypot(*offsets[:, :2].T) <= rotor[4]).tolist()
        return {index: shaded_minutes(self.sun, offsets[index], rotor[3]) for index in near}

    @functools.cached_property
    def _distances(self) -> Floats:
        return shapely.distance(shapely.from_wkb(self.farm.site.buildable), shapely.points(self.receptors.xy))

    @property
    def within_reach(self) -> Ints:
        return np.flatnonzero(self._distances <= self.sizes[: self.farm.choices, 2].max())

    @functools.cached_property
    def _sums(self) -> ShadowSums:
        terrain, settings = self.farm.site.terrain, self.settings
        points, places = (
            self.points[self.within_reach],
            places_over(shapely.from_wkb(self.farm.site.buildable)),
        )
        ground = self._above_ground(places, 0.0)[:, 2]
        rise = np.array([ground.min() - points[:, 2].max(), ground.max() - points[:, 2].min()])
        sun, nearest = self.sun, self._distances.min()
        tables = tuple(
            shadow_table(sun, hub, radius, reach, nearest, hub + rise, safe=not self.loses_energy)
            for hub, radius, reach in self.sizes[: self.farm.choices].tolist()
        )
        background = self._background(points)
        return ShadowSums(
            tables=tables,
            ground=terrain.values if terrain else np.zeros((2, 2)),
            frame=np.array(
                [terrain.west, terrain.south, terrain.width, terrain.height] if terrain else [1] * 4
            ),
            sine=math.sin(sun.turn),
            cosine=math.cos(sun.turn),
            points=points,
            weight=self._stop_weights(points, places) if self.loses_energy else np.ones(len(points)),
            stops=self.loses_energy,
            year_limit=60 * TICKS * settings.hours_per_year,
            day_limit=TICKS * math.floor(settings.minutes_per_day),
            days=np.bincount(seasons_of(sun)).astype(np.int32),
            background=background,
            total=background.copy(),
            excess=np.zeros(len(points)),
            added=np.zeros(SEASONS + 1, np.int32),
        )

    def _background(self, points: Floats2) -> np.ndarray:
        """The existing turbines' ticks, on each season's worst day and in the year."""
        ticks, season = np.zeros((len(points), SEASONS + 1), np.int32), seasons_of(self.sun)
        shadows = [self._minutes(rotor, points) for rotor in self.existing]
        for index in set().union(*shadows):
            minutes = np.unique(np.concatenate([own[index] for own in shadows if index in own]))
            np.maximum.at(ticks[index], season, np.bincount(minutes // DAY, minlength=DAYS))
            ticks[index, SEASONS] = len(minutes)
        return TICKS * ticks

    def _stop_weights(self, points: Floats2, places: Floats2) -> Floats:
        """The mean kW that a minute's stop for each receptor takes. Neighbours share many of their stops."""
        places = np.random.default_rng(0).permutation(places)[:SAMPLES]
        kinds = np.arange(len(places)) % self.farm.choices
        own, shaded = np.ones((2, len(points)))
        for rotor in self._rotors(places, kinds):
            if minutes := self._minutes(rotor, points):
                sharers = np.bincount(np.concatenate(list(minutes.values())))
                for index, listed in minutes.items():
                    own[index] += (1 / sharers[listed]).sum()
                    shaded[index] += len(listed)
        turbine_kw = energy_models(self.config, self.farm)[0].wake_free_power(places, kinds).mean()
        return -(self.settings.sunshine or 0) * turbine_kw / (DAYS * DAY) * own / shaded
