"""Mean power in given directions, for turbines that may stand anywhere. A move costs O(N)."""

from collections.abc import Callable

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Indices, Ints, Ints32, Singles, Words
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Struct, methods_of
from wflo_mpi.compiled.vector import avoid_gathers, vectorize
from wflo_mpi.physics.surrogate.coupling import TERMS, joint_units
from wflo_mpi.physics.surrogate.folding import Folded
from wflo_mpi.physics.surrogate.packed import pack, unpack
from wflo_mpi.physics.surrogate.tables import build_table, deficit_reader
from wflo_mpi.physics.surrogate.waked_power import (
    WakedPower,
    build_waked_power,
    power_units,
    resource_at,
    root_of,
)
from wflo_mpi.physics.surrogate.windows import CHUNK, Windows, build_windows, find_entries, whole_chunks
from wflo_mpi.physics.term import Layout, Term

f32, i32, u32, u64 = np.float32, np.int32, np.uint32, np.uint64


class Power(Struct):
    """The existing turbines come first. Arrays by cell hold `directions` values for each turbine."""

    windows: Windows
    waked: WakedPower
    read: Callable[[Indices, Singles, Singles, Ints32], None]  # first rows, downwind, crosswind -> deficits
    directions: int
    existing: int
    stride: int  # between turbines in `gross` and `row`; 0 if they are all alike and see the same wind
    mixed: bool
    targets: int  # the types that a new turbine may have
    pair_rows: int
    x: Floats
    y: Floats
    kind: Indices
    deficit_sums: Ints32  # by cell
    units: Ints32  # by cell: the power
    gross: Singles
    row: Indices
    first_rows: Indices  # by entry: where the table of its pair of types starts
    added: Ints32  # by entry: the deficit on the partner
    suffered: Ints32  # by entry: the deficit from the partner, if types are mixed
    fresh: Ints32  # by entry: the partner's power after the change
    coupling: Words  # by type and direction: c0 with c1. Empty if there is none
    total: int = 0


def _change_kernel(coupled: bool) -> Callable[..., int]:
    @kernel
    def partners_change(
        partner: Indices, direction: Indices, added: Ints32, sign: np.int32, deficit_sums: Ints32,
        units: Ints32, gross: Singles, row: Indices, share: Words, last_knot: np.float32, squared: bool,
        coupling: Words, kind: Indices, fresh: Ints32, directions: np.uint32, stride: np.uint32,
        existing: np.uint32, entries: np.uint32,
    ) -> int:  # fmt: skip
        vectorize()
        avoid_gathers()
        half, change = u32(directions // 2), 0
        for entry in range(len(partner)):
            other, wind = partner[entry], direction[entry]
            first, climate = u32(other * directions), u32(u32(other * stride) + wind)
            before = deficit_sums[u32(first + wind)]
            after = i32(before + sign * added[entry])
            fresh[entry] = power_units(share, last_knot, squared, gross[climate], row[climate], after)
            gain = i32(fresh[entry] - units[u32(first + wind)])
            if coupled:
                back = root_of(
                    deficit_sums[u32(first + (u32(wind - half) if wind >= half else u32(wind + half)))]
                )
                c0, c1 = unpack(coupling[u32(wind + kind[other] * directions)])
                gain = i32(gain + joint_units(c0, c1, root_of(after), back))
                gain = i32(gain - joint_units(c0, c1, root_of(before), back))
            change += int(i32(gain * i32((other >= existing) & (u32(entry) < entries))))
        return change

    return partners_change


_plain_change, _coupled_change = _change_kernel(False), _change_kernel(True)


@kernel
def _change(power: Power, entries: int, sign: int) -> int:
    """What the partners gain when the entries' deficits are added (1) or taken away (-1)."""
    windows, waked = power.windows, power.waked
    given = (
        windows.partner[: whole_chunks(entries)], windows.direction, power.added, i32(sign),
        power.deficit_sums, power.units, power.gross, power.row, waked.share, f32(waked.last_knot),
        waked.squared, power.coupling, power.kind, power.fresh, u32(power.directions), u32(power.stride),
        u32(power.existing), u32(entries),
    )  # fmt: skip
    return _coupled_change(*given) if len(power.coupling) else _plain_change(*given)


@kernel
def _turbine_units(
    deficit_sums: Ints32,
    gross: Singles,
    row: Indices,
    share: Words,
    last_knot: np.float32,
    squared: bool,
    units: Ints32,
) -> int:
    vectorize()
    avoid_gathers()
    total = 0
    for wind in range(len(deficit_sums)):
        units[wind] = power_units(share, last_knot, squared, gross[wind], row[wind], deficit_sums[wind])
        total += int(units[wind])
    return total


@kernel
def _axes_coupling(deficit_sums: Ints32, opposite: Ints32, coupling: Words) -> int:
    vectorize()
    total = 0
    for axis in range(len(deficit_sums)):
        c0, c1 = unpack(coupling[axis])
        total += int(joint_units(c0, c1, root_of(deficit_sums[axis]), root_of(opposite[axis])))
    return total


@inline_kernel
def _own_coupling(power: Power, turbine: int) -> int:
    if not len(power.coupling):
        return 0
    first, middle = turbine * power.directions, turbine * power.directions + power.directions // 2
    coupling = power.coupling[int(power.kind[turbine]) * power.directions :]
    return _axes_coupling(power.deficit_sums[first:middle], power.deficit_sums[middle:], coupling)


@kernel
def _own_power(power: Power, turbine: int) -> int:
    first, wind, waked = turbine * power.directions, turbine * power.stride, power.waked
    return _own_coupling(power, turbine) + _turbine_units(
        power.deficit_sums[first : first + power.directions], power.gross[wind:], power.row[wind:],
        waked.share, f32(waked.last_knot), waked.squared, power.units[first:],
    )  # fmt: skip


@kernel
def _meet(power: Power, others: int, kind: int, x: float, y: float) -> int:
    """Find the deficits that a turbine here casts on the first `others`, and count the entries."""
    windows = power.windows
    entries = find_entries(windows, power.x, power.y, others, x, y)
    padded, last = whole_chunks(entries), power.targets - 1
    for entry in range(padded if power.mixed else 0):  # an existing turbine's power does not count
        target = min(int(power.kind[windows.partner[entry]]), last)
        power.first_rows[entry] = (kind * power.targets + target) * power.pair_rows
    power.read(power.first_rows, windows.downwind[:padded], windows.crosswind, power.added)
    return entries


@kernel
def _stand(power: Power, turbine: int, kind: int, x: float, y: float) -> int:
    """Fill a new turbine's own cells, leaving its partners' as they are, and count its entries."""
    entries, directions, windows = _meet(power, turbine, kind, x, y), power.directions, power.windows
    power.x[turbine], power.y[turbine], power.kind[turbine] = x, y, kind
    suffered = power.suffered if power.mixed else power.added
    if power.mixed:
        for entry in range(entries):
            source = int(power.kind[windows.partner[entry]])
            power.first_rows[entry] = (source * power.targets + kind) * power.pair_rows
        power.read(power.first_rows, windows.downwind[:entries], windows.crosswind, suffered)
    deficit_sums = power.deficit_sums[turbine * directions : (turbine + 1) * directions]
    for direction in range(directions):
        deficit_sums[direction] = 0
    winds, half = windows.direction, u32(directions // 2)
    for entry in range(entries):
        wind = winds[entry]
        deficit_sums[u32(wind - half) if wind >= half else u32(wind + half)] += suffered[entry]
    if power.stride:
        first = turbine * directions
        resource_at(power.waked, kind, x, y, power.gross[first : first + directions], power.row[first:])
    return entries


@kernel
def _commit(power: Power, entries: int, sign: int) -> None:
    partner, direction, directions = power.windows.partner, power.windows.direction, u64(power.directions)
    deficit_sums, units, added, fresh = power.deficit_sums, power.units, power.added, power.fresh
    for entry in range(entries):
        cell = partner[entry] * directions + direction[entry]
        deficit_sums[cell] += i32(sign * added[entry])
        units[cell] = fresh[entry]


@inline_kernel
def _report(power: Power, total: int, measures: Floats) -> None:
    measures[0] = total * power.waked.unit_kw


@inline_kernel
def _kind(power: Power, layout: Layout, turbine: int) -> int:
    return layout.kind[turbine] if power.mixed else 0


@kernel
def load(power: Power, layout: Layout, measures: Floats) -> None:
    existing = power.existing
    for turbine in range(layout.count):
        kind = _kind(power, layout, turbine)
        _commit(power, _stand(power, existing + turbine, kind, layout.x[turbine], layout.y[turbine]), 1)
    power.total = 0
    for turbine in range(layout.count):
        power.total += _own_power(power, existing + turbine)
    _report(power, power.total, measures)


@kernel
def _try(power: Power, layout: Layout, x: float, y: float) -> tuple[int, int]:
    """The total with the turbine in hand added, and the number of its entries."""
    turbine = power.existing + layout.count
    entries = _stand(power, turbine, _kind(power, layout, layout.count), x, y)
    return power.total + _own_power(power, turbine) + _change(power, entries, 1), entries


@kernel
def probe(power: Power, layout: Layout, x: float, y: float, measures: Floats) -> None:
    _report(power, _try(power, layout, x, y)[0], measures)


@kernel
def place(power: Power, layout: Layout, x: float, y: float, measures: Floats) -> None:
    power.total, entries = _try(power, layout, x, y)
    _commit(power, entries, 1)
    _report(power, power.total, measures)


@kernel
def lift(power: Power, layout: Layout, index: int, measures: Floats) -> None:
    gone, last = power.existing + index, power.existing + layout.count - 1
    x, y, kind, lost = power.x[gone], power.y[gone], int(power.kind[gone]), _own_coupling(power, gone)
    power.x[gone], power.y[gone], power.kind[gone] = power.x[last], power.y[last], power.kind[last]
    deficit_sums, units, directions = power.deficit_sums, power.units, power.directions
    for direction in range(directions):
        here, there = u64(gone * directions + direction), u64(last * directions + direction)
        lost += int(units[here])
        deficit_sums[here], units[here] = deficit_sums[there], units[there]
    for direction in range(power.stride):
        power.gross[gone * directions + direction] = power.gross[last * directions + direction]
        power.row[gone * directions + direction] = power.row[last * directions + direction]
    entries = _meet(power, last, kind, x, y)
    power.total += _change(power, entries, -1) - lost
    _commit(power, entries, -1)
    _report(power, power.total, measures)


class DiscreteDirections:
    """The engine for up to `most` turbines. Wakes are averaged over an angle of `blur` radians."""

    def __init__(self, folded: Folded, most: int, farthest: float, blur: float) -> None:
        self.folded, self.most = folded, most
        self.table, self.cone = build_table(folded.pairs, farthest, blur)
        windows, self.places = build_windows(folded.direction, self.cone, 1)
        self.directions = len(windows.towards)
        self._surveyed = build_waked_power(folded, self.places, self.directions)

    def survey(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        power = self._power(np.zeros((0, 2)), np.zeros(0, int), layout.count, None, self._surveyed)
        load(power, layout, np.zeros(1))
        deficit_sums, units = (
            cells.reshape(-1, power.directions)[: layout.count] for cells in (power.deficit_sums, power.units)
        )
        return deficit_sums, units * power.waked.unit_kw

    def term(self, existing: Floats2, kinds: Ints, coupling_kw: Floats3 | None) -> Term:
        waked = build_waked_power(self.folded, self.places, self.directions)
        power = self._power(existing, kinds, self.most, coupling_kw, waked)
        return Term(**methods_of(power, load, lift, probe, place))

    def _power(
        self, existing: Floats2, kinds: Ints, most: int, coupling_kw: Floats3 | None, waked: WakedPower
    ) -> Power:
        pairs, spare = self.folded.pairs, (0, most + CHUNK)
        capacity, mixed = len(existing) + most + CHUNK, pairs.sources > 1
        windows, _ = build_windows(self.folded.direction, self.cone, capacity)
        directions = len(windows.towards)
        copies = capacity if len(waked.gross) > 1 else 1
        coupling = np.zeros((0, TERMS))
        if coupling_kw is not None:
            coupling = np.pad(
                coupling_kw / waked.unit_kw, ((0, pairs.sources - pairs.targets), (0, 0), (0, 0))
            )
        return Power(
            windows=windows,
            waked=waked,
            read=deficit_reader(self.table, mixed),
            directions=directions,
            existing=len(existing),
            stride=directions if copies > 1 else 0,
            mixed=mixed,
            targets=pairs.targets,
            pair_rows=self.table.pair_rows,
            x=np.pad(existing[:, 0], spare),
            y=np.pad(existing[:, 1], spare),
            kind=np.pad(kinds, spare),
            deficit_sums=np.zeros(capacity * directions, i32),
            units=np.zeros(capacity * directions, i32),
            gross=np.tile(waked.gross[0], copies),
            row=np.tile(waked.row[0], copies),
            first_rows=np.zeros(len(windows.entries), u32),
            added=np.zeros(len(windows.entries), i32),
            suffered=np.zeros(len(windows.entries), i32),
            fresh=np.zeros(len(windows.entries), i32),
            coupling=pack(coupling[..., 0], coupling[..., 1]).ravel(),
        )
