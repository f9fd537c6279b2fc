"""The modes of a farm's types: which each turbine runs in, and the power that this costs."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.measures.measure import Findings, Operation, Turbines
from wflo_mpi.measures.power import Power
from wflo_mpi.physics.mode_plan import Plans, best_plan

SHAPEFILE_LETTERS = 10 - len("mode_")  # it cuts the names of attributes short


class Modes:
    """Each mode is a variant of its type. `variants` begins with `Farm.types`, which run at full power."""

    def __init__(self, config: Config, farm: Farm) -> None:
        self.config, self.farm, self.variants = config, farm, list(farm.types)
        own = []
        for kind, turbine in enumerate(farm.types):
            others = [mode for mode in turbine.modes if mode.mode != turbine.mode]
            own.append([kind, *range(len(self.variants), len(self.variants) + len(others))])
            self.variants += others
        # By type: its variants, filled up with the first, and which entries are no such filling.
        width = max(map(len, own))
        self.table = np.array([row + row[:1] * (width - len(row)) for row in own])
        self.has = np.arange(width) < np.array([[len(row)] for row in own])
        levels = np.array([variant.sound_power_dba or 0.0 for variant in self.variants])
        self.loudest = self.table[np.arange(len(own)), levels[self.table].argmax(axis=1)]

    @functools.cached_property
    def power(self) -> Power:
        """Its kinds are indices into `variants`."""
        return Power(self.config, dataclasses.replace(self.farm, other_types=tuple(self.variants[1:])))

    def names(self, variants: Ints) -> list[str]:
        return [self.variants[variant].mode for variant in variants]

    def allowed(self, turbines: Turbines, periods: Sequence[str]) -> list[Plans]:
        """By period: the entries of `table` that each turbine may have, which is one where it states one."""
        allowed = [self.has[turbines.kinds] for _ in periods]
        for name, stated in turbines.modes.items():
            period = _period_called(name, periods)
            if isinstance(stated, str) or np.array(stated, object).shape != (len(turbines),):
                raise InputError(f"mode_{name} needs a mode for each of the {len(turbines)} turbines")
            for turbine, (kind, mode) in enumerate(zip(turbines.kinds, stated, strict=True)):
                if mode is None or mode == "":
                    continue
                names = self.names(self.table[kind, self.has[kind]])
                if (wanted := str(mode).casefold()) not in (known := [one.casefold() for one in names]):
                    raise InputError(
                        f"mode_{name} of turbine {turbines.labels[turbine]} is {str(mode)[:40]!r}, and "
                        f"the config gives it the modes {listed(names)}; for the best, leave it blank"
                    )
                allowed[period][turbine] = np.arange(self.has.shape[1]) == known.index(wanted)
        return allowed

    def typical_kw(self, count: int) -> Floats2:
        """By choice and entry of `table`: a turbine's power, where so many share the site and the mode."""
        area = shapely.from_wkb(self.farm.site.buildable)
        low, high = np.reshape(area.bounds, (2, 2))
        grid = low + (high - low) * np.indices((64, 64)).reshape(2, -1).T / 63
        places = np.vstack([shapely.get_coordinates(area), grid[shapely.contains_xy(area, *grid.T)]])
        apart, xy = np.full(len(places), np.inf), list[Floats]()
        for place in self.farm.existing:
            apart = np.minimum(apart, np.hypot(*(places - place).T))
        while not xy or (len(xy) < count and apart.max() > self.farm.turbine.diameter):
            xy.append(places[apart.argmax()])  # each as far from the others as can be
            apart = np.minimum(apart, np.hypot(*(places - xy[-1]).T))
        table = self.table[: self.farm.choices]
        powers = [
            self._turbine_kw(np.array(xy), np.full(len(xy), one))[: len(xy)].mean() for one in table.flat
        ]
        return np.reshape(powers, table.shape)

    def best(self, turbines: Turbines, heard: Floats3, room: Floats, may: Plans) -> Ints:
        """Each turbine's variant. The other arguments are those of `best_plan`."""
        table, each = self.table[turbines.kinds], np.arange(len(turbines))
        free_kw = np.column_stack([self.power.models[0].wake_free_power(turbines.xy, one) for one in table.T])

        @functools.cache
        def power(*plan: int) -> float:
            return float(self._turbine_kw(turbines.xy, table[each, plan])[: len(each)].sum())

        return table[each, best_plan(heard, room, free_kw, may, lambda plan: power(*plan))]

    def run(self, turbines: Turbines, plans: Mapping[str, Ints], shares: Floats, found: Findings) -> None:
        """Takes off what the periods' plans lose. The existing turbines gain a little from weaker wakes."""
        count, lost_kw = len(turbines), np.zeros(len(turbines) + len(self.farm.existing))
        full, found.operations = found.operations[0], []
        for (period, plan), share in zip(plans.items(), shares.tolist(), strict=True):
            found.columns[f"mode_{period}"] = self.names(plan)
            if np.array_equal(plan, turbines.kinds):
                found.operations.append(dataclasses.replace(full, share=share))
                continue
            lost_kw += share * (
                self._turbine_kw(turbines.xy, turbines.kinds) - self._turbine_kw(turbines.xy, plan)
            )
            found.operations.append(Operation(share, self.power.models, np.append(plan, full.kinds[count:])))
        found.fields["_stated_modes"] = turbines.modes
        lost_gwh = lost_kw * self.config.wind.hours_per_year / 1e6
        found.lose("noise_loss_gwh", lost_gwh[:count])
        if len(self.farm.existing):
            found.fields["existing_aep_gwh"] -= float(lost_gwh[count:].sum())
            found.fields["existing_loss_gwh"] += float(lost_gwh[count:].sum())

    def _turbine_kw(self, xy: Floats2, variants: Ints) -> Floats:
        return self.power.mean_power(xy, variants)[0].sum(axis=1)


def _period_called(name: str, periods: Sequence[str]) -> int:
    for letters in (None, SHAPEFILE_LETTERS):
        fitting = [i for i, period in enumerate(periods) if period[:letters].casefold() == name.casefold()]
        if len(fitting) == 1:
            return fitting[0]
    raise InputError(
        f"the layout has modes in mode_{name[:40]}, and noise.periods has {listed(periods)}; "
        "add that period, or remove the column"
    )
