"""Each turbine's effective turbulence against the classes of IEC 61400-1."""

import math
from typing import Self

import numpy as np

from wflo_mpi.errors import InputError, first_few
from wflo_mpi.farm.farm import Farm
from wflo_mpi.measures.fitness import EXCESS
from wflo_mpi.measures.measure import Findings, Measure, Project, Scope, Turbines
from wflo_mpi.physics.term import Term
from wflo_mpi.physics.turbulence import REFERENCE_INTENSITY, build_climate, worst_ratios
from wflo_mpi.physics.turbulence_term import turbulence_term

NAMES = np.array([*REFERENCE_INTENSITY, "S"])  # S is the standard's class for whatever passes the others
LEVELS = np.array([*REFERENCE_INTENSITY.values()])


class TurbulenceClass(Measure):
    """Existing turbines cast wakes, and are not judged."""

    name = "turbulence"

    def __init__(self, farm: Farm, stated: list[str]) -> None:
        self.farm, self.stated = farm, stated + [""] * (len(farm.types) - len(stated))  # each type's class
        self.limits = np.array([REFERENCE_INTENSITY.get(name, math.inf) for name in self.stated])
        # Against a reference intensity of 1, a turbine's ratio is the reference intensity that it needs.
        self.climate = build_climate(farm, np.ones(len(farm.types)).tolist())

    @classmethod
    def of(cls, project: Project) -> Self | None:
        stated = [one.turbulence_class or "" for one in project.config.types.values()]
        farm, asked = project.farm, any(stated)
        if not farm.turbulence and (asked or farm.turbulence_deviation):
            raise InputError(
                f"{'turbulence_class' if asked else 'wind.turbulence_deviation'} needs the ambient "
                "turbulence intensity, and the wind data states none. Set wind.turbulence: about 0.06 to "
                "0.08 at sea, and 0.10 to 0.15 on land"
            )
        if asked and not farm.turbulence_deviation:
            raise InputError(
                "turbulence_class needs the standard deviation of the turbulence intensity, and the wind "
                "data states none. Set wind.turbulence_deviation: about 0.02, or 0 if wind.turbulence is "
                "already the 90 % quantile"
            )
        is_rated = all(one.rated_kw < math.inf for one in farm.types)
        if asked and not is_rated:
            raise InputError(
                "turbulence_class holds from 0.6 times the rated speed, and the turbine has none; give it a "
                "power curve, or turbine.cubic.rated_speed"
            )
        return cls(farm, list(stated)) if farm.turbulence_deviation and is_rated else None

    def evaluate(self, turbines: Turbines, found: Findings) -> None:
        """A turbine whose type states no class has the ratio to the lowest class that it keeps, or to A+."""
        farm, kinds, count = self.farm, turbines.kinds, len(turbines)
        everyone = np.vstack([turbines.xy, farm.existing]), np.append(kinds, farm.existing_kinds)
        needed, speed = worst_ratios(self.climate, *everyone, count)
        lowest, limits = np.searchsorted(LEVELS, needed), self.limits[kinds]
        ratio = needed / np.where(limits < math.inf, limits, LEVELS.take(lowest, mode="clip"))
        found.columns |= {"turbulence_class": NAMES[lowest].tolist(), "turbulence_ratio": ratio}
        if not len(judged := np.flatnonzero(limits < math.inf)):
            return
        over = judged[np.argsort(-ratio[judged], kind="stable")][: np.count_nonzero(ratio[judged] > 1)]

        def described(index: int) -> str:
            turbine, own = farm.types[kinds[index]], slice(index, index + 1)
            alone = worst_ratios(self.climate, turbines.xy[own], kinds[own], 1)[0].item() / limits[index]
            return (
                f"turbine {turbines.labels[index]} has {ratio[index]:.4f} times what class "
                f"{self.stated[kinds[index]]} allows, at {speed[index] * turbine.speed_up:.3g} m/s"
                + f", and {alone:.4f} times with no wakes at all"
                * bool(alone > 1)
            )

        named = first_few(over, described)
        found.limit(
            {"turbine.turbulence_class": float(1 - ratio[judged].max())},
            [f"turbine.turbulence_class: exceeded at {len(over)} of {count} turbines: {named}"] * bool(named),
        )

    def terms(self, scope: Scope) -> list[Term]:
        farm = self.farm
        if not self._binds:
            return []
        climate = self.climate.but(allowed=self.climate.allowed * self.limits[:, None] ** 10)
        return [
            turbulence_term(climate, farm.existing, farm.existing_kinds, farm.choices, scope.most).filling(
                EXCESS
            )
        ]

    def move_effort(self, turbines: float) -> float:
        return self._binds * (1.0 + 0.01 * (turbines + len(self.farm.existing)))

    def facts(self) -> dict[str, str]:
        low, high = np.sqrt([self.climate.ambient[0].min(), self.climate.ambient[0].max()])
        speeds = self.climate.speed[0] * self.farm.turbine.speed_up
        return {
            "class": ", ".join(name or "none" for name in self.stated[: self.farm.choices]),
            "ambient 90 % quantile": " to ".join(dict.fromkeys((f"{low:.3g}", f"{high:.3g}"))),
            "speeds": f"{speeds[0]:.3g} to {speeds[-1]:.3g} m/s",
        }

    @property
    def _binds(self) -> bool:
        return bool((self.limits[: self.farm.choices] < math.inf).any())
