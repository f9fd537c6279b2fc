"""From the `turbine` section to a turbine whose curves are physically possible, and hold at the site."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wflo_mpi.config.air import corrected, modes_at, standard_density
from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.sources import DIALECT_KEYS
from wflo_mpi.config.schema.turbine import CubicSettings, ThrustCurveSettings, TurbineSettings
from wflo_mpi.config.wind import Climate
from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.farm.sound import to_intensity, to_level
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.formats.limits import entries_of
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.text import TABLES, ending, naming_formats
from wflo_mpi.formats.turbines.data import Mode, TurbineData, power_curve, thrust_curve, while_running
from wflo_mpi.formats.turbines.floris import is_floris, read_floris
from wflo_mpi.formats.turbines.table import TableOptions, read_turbine_table
from wflo_mpi.formats.turbines.wasp_wtg import read_wtg
from wflo_mpi.formats.windio.document import WINDIO_ENDINGS
from wflo_mpi.formats.windio.turbine import read_turbine_file
from wflo_mpi.physics.curves import value_at

BETZ_LIMIT = 16 / 27
LEAST_POWER_COEFFICIENT = 0.01
MOST_THRUST = 5.0  # published curves pass 1 near cut-in, but never this
EARLIEST_CUT_OUT = 18.0  # m/s
LIGHTEST_AIR, HEAVIEST_AIR = 0.5, 2.0  # kg/m³
FORMATS = f"A turbine is read from {TABLES}, from WAsP's .wtg, and from the .yaml of windIO or FLORIS"
# Modes are ranked in a Rayleigh wind with a mean of 7.5 m/s, that of the IEC's class III.
SPEEDS = np.arange(0.125, 40, 0.25)
RAYLEIGH = SPEEDS * np.exp(-math.pi / 4 * (SPEEDS / 7.5) ** 2)


def section_of(config: Config, name: str) -> str:
    return "turbine" if config.types[name] is config.turbine else f"turbine_types.{name}"


def read_types(config: Config) -> dict[str, TurbineData]:
    """The sound that the `noise` section states overrules that of the files."""
    noise, types = config.noise, {}
    with_sound = noise is not None and noise.sound_power_dba is None and noise.spectrum is None
    for name, settings in config.types.items():
        try:
            data = read_turbine(settings, with_sound)
        except InputError as error:
            if settings is config.turbine:
                raise
            raise InputError(f"turbine_types.{name}: {error}") from error
        types[name] = data if data.name or settings is config.turbine else replace(data, name=name)
    return types


def types_at_site(
    config: Config,
    read: Mapping[str, TurbineData],
    types: Mapping[str, Turbine],
    climate: Climate,
    elevation: float | None,
) -> list[Turbine]:
    """`types` are those that were `read`, and then any that were scaled from them for existing turbines."""
    stated = next((one.air_density for one in config.types.values() if one.air_density), None)
    elevation = climate.elevation if elevation is None else elevation
    placed = []
    for index, (name, turbine) in enumerate(types.items()):
        density, origin = stated, "as stated"
        if not density and climate.air_densities:
            density, origin = climate.air_densities[index], "from the wind file"
        elif not density and elevation is not None:
            density = standard_density(elevation + turbine.hub_height)
            origin = f"of the standard atmosphere, with the ground at {elevation:.0f} m"
        if name in read:
            turbine = turbine_in(config.types[name], read[name], density)
            turbine = replace(
                turbine, modes=_modes_to_choose(config, name, turbine, climate.speed_ups[index])
            )
            modes = listed([one.mode for one in turbine.modes]) if turbine.modes else turbine.mode
            note(_source(config.types[name]), mode=modes or None)
        else:
            turbine = _scaled_in(turbine, density, [one.diameter for one in read.values()])
        if density:
            note("air density", **{name: f"{turbine.air_density:.4g} kg/m³, {origin}"})
        placed.append(replace(turbine, speed_up=climate.speed_ups[index]))
        _require_sound(config, name, turbine)
    return placed


def load_turbine(settings: TurbineSettings, with_sound: bool = False) -> Turbine:
    return turbine_in(settings, read_turbine(settings, with_sound), None)


def turbine_in(settings: TurbineSettings, data: TurbineData, density: float | None) -> Turbine:
    """In its most productive mode. Where nothing is known of the air, no curve is corrected."""
    assert data.diameter and data.hub_height
    given = [mode.air_density for mode in data.modes]
    density = settings.air_density or density or min(max(data.air_density, min(given)), max(given))
    modes = modes_at(data.modes, density)
    turbines = tuple(
        Turbine(
            data.diameter,
            data.hub_height,
            mode.power,
            mode.thrust or 0.0,
            data.name,
            sound_power_dba=mode.sound_power_dba,
            price=settings.price,
            spectrum_dba=mode.spectrum_dba,
            air_density=mode.air_density,
            mode=mode.name if len(modes) > 1 or settings.mode is not None else "",
        )
        for mode in modes
    )
    best = max(turbines, key=lambda one: (value_at(one.power, SPEEDS) @ RAYLEIGH, one.sound_power_dba or 0))
    return replace(best, modes=turbines if len(turbines) > 1 else ())


def _modes_to_choose(config: Config, name: str, turbine: Turbine, speed_up: float) -> tuple[Turbine, ...]:
    """None without `noise.periods`: a turbine is curtailed only where the config asks for that."""
    if not (config.noise and config.noise.periods and turbine.modes):
        return ()
    source, section = _source(config.types[name]), section_of(config, name)
    silent = [one.mode for one in turbine.modes if one.sound_power_dba is None]
    if 0 < len(silent) < len(turbine.modes):
        raise InputError(
            f"{source}: the modes {listed(silent)} state no sound power, which noise.periods needs to choose "
            f"among them; add it, or keep to one with {section}.mode"
        )
    if len({(one.sound_power_dba, one.spectrum_dba) for one in turbine.modes}) > 1:
        return tuple(replace(one, speed_up=speed_up) for one in turbine.modes)
    warn(
        f"{source}: its modes all have one sound power, so every turbine runs in mode {turbine.mode}. For "
        f"each mode's own, remove sound_power_dba and spectrum from noise and {section}"
    )
    return ()


def _scaled_in(turbine: Turbine, density: float | None, diameters: list[float | None]) -> Turbine:
    loudest = max(turbine.modes or [turbine], key=lambda one: one.sound_power_dba or 0)
    turbine = replace(
        turbine, sound_power_dba=loudest.sound_power_dba, spectrum_dba=loudest.spectrum_dba, modes=()
    )
    if density and turbine.air_density not in (None, density):
        assert turbine.air_density is not None
        mode = corrected(Mode(turbine.power, turbine.thrust, air_density=turbine.air_density), density)
        turbine = replace(turbine, power=mode.power, thrust=mode.thrust or 0.0, air_density=density)
    # Another rotor makes another sound.
    is_known = any(math.isclose(turbine.diameter, one or 0, rel_tol=0.01) for one in diameters)
    return turbine if is_known else replace(turbine, sound_power_dba=None, spectrum_dba=None)


def _require_sound(config: Config, name: str, turbine: Turbine) -> None:
    noise = config.noise
    if not noise or (noise.sound_power_dba, noise.spectrum, turbine.sound_power_dba) != (None, None, None):
        return
    if name not in config.types:
        raise InputError(
            f"noise: the existing turbines of the size {name} have no sound power. Give their type, with its "
            "sound_power_dba, under turbine_types, or one for all such turbines in noise.sound_power_dba"
        )
    raise InputError(
        f"noise: {_source(config.types[name])} states no sound power. Give the maker's figure in "
        f"{section_of(config, name)}.sound_power_dba, or for all types in noise.sound_power_dba or "
        "noise.spectrum"
    )


def read_turbine(settings: TurbineSettings, with_sound: bool = False) -> TurbineData:
    """Every mode at every density that the source has, checked, and with what the config states."""
    source = _source(settings)
    with_sound = with_sound and settings.sound_power_dba is None and settings.spectrum is None
    data = _read(settings, source, with_sound)
    diameter = _dimension("diameter", settings.diameter or data.diameter, source)
    hub_height = _dimension("hub_height", settings.hub_height or data.hub_height, source)
    if data.diameter and abs(diameter - data.diameter) > 0.01 * diameter:
        warn(f"{source}: states a diameter of {data.diameter:g} m; using turbine.diameter, {diameter:g} m")
    if hub_height < diameter / 2:
        raise InputError(
            f"{source}: the hub height is {hub_height:g} m, less than the radius of the {diameter:g} m "
            "rotor; are turbine.diameter and turbine.hub_height exchanged?"
        )
    if settings.reference_density and len({mode.air_density for mode in data.modes}) > 1:
        raise InputError(f"{source}: states the densities of its curves; remove turbine.reference_density")
    modes = []
    for mode in data.modes:
        density = settings.reference_density or mode.air_density
        if not LIGHTEST_AIR <= density <= HEAVIEST_AIR:
            raise InputError(f"{source}: an air density is {density:g} kg/m³; set turbine.reference_density")
        _check_power(mode.power, diameter, density, source)
        thrust = _capped(_thrust(settings, mode, source), source if settings.ct is None else "turbine.ct")
        mode = replace(mode, thrust=thrust, air_density=density, cut_out=settings.cut_out or mode.cut_out)
        mode = _to_cut_out(mode, source)
        modes.append(mode if with_sound else _with_stated_sound(mode, settings))
    return TurbineData(modes, diameter, hub_height, settings.name or data.name, data.air_density)


def _source(settings: TurbineSettings) -> str:
    return settings.file or ("turbine.curve" if settings.curve else "turbine.cubic")


def _read(settings: TurbineSettings, source: str, with_sound: bool) -> TurbineData:
    kind = ending(settings.file or "")
    dialect = settings.dialect(settings.sheet)
    options = TableOptions(
        dialect, settings.columns, settings.where, settings.name, settings.mode, settings.rated_kw, with_sound
    )
    if settings.file and kind not in (".wtg", *WINDIO_ENDINGS):
        with naming_formats(source, FORMATS):
            return read_turbine_table(source, options)
    if kind != ".wtg" and settings.mode is not None:
        raise InputError(f"{source}: has no modes, and turbine.mode is {settings.mode}; remove that key")
    if kind in WINDIO_ENDINGS and is_floris(source):
        _warn_of_idle(settings, ("sheet", "rated_kw", *DIALECT_KEYS), source)
        return read_floris(source, options)
    _warn_of_idle(settings, ("columns", "where", "sheet", "rated_kw", *DIALECT_KEYS), source)
    if kind == ".wtg":
        return read_wtg(source, settings.mode)
    if settings.file:
        stated = validated(TurbineSettings, read_turbine_file(source), source)
        mode = _read(stated, source, False).modes[0]
        mode = replace(mode, thrust=_thrust(stated, mode, source), cut_out=stated.cut_out or math.inf)
        return TurbineData([mode], stated.diameter, stated.hub_height, stated.name or "")
    if curve := settings.curve:
        power = power_curve(np.array(curve.speed), np.array(curve.power_kw), entries_of(source))
        return TurbineData([Mode(power)])
    assert settings.cubic is not None
    return TurbineData([Mode(_cubic(settings.cubic))])


def _warn_of_idle(settings: TurbineSettings, keys: Sequence[str], source: str) -> None:
    for key in keys:
        if getattr(settings, key) not in (None, {}):
            warn(f"{source}: turbine.{key} has no effect on this source; it says how to read a table")


def _with_stated_sound(mode: Mode, settings: TurbineSettings) -> Mode:
    if settings.spectrum is None:
        return replace(mode, sound_power_dba=settings.sound_power_dba, spectrum_dba=None)
    bands = settings.spectrum.dba
    total = float(to_level(to_intensity(bands).sum()))
    return replace(mode, sound_power_dba=total, spectrum_dba=tuple(bands.tolist()))


def _to_cut_out(mode: Mode, source: str) -> Mode:
    """Curves are zero beyond their tables, which a table that was cut short does not mean."""
    power, thrust = mode.power, mode.thrust
    if isinstance(power, CubicPower):
        cut_out = min(power.cut_out, mode.cut_out)
        return replace(
            mode, power=replace(power, rated_speed=min(power.rated_speed, cut_out), cut_out=cut_out)
        )
    if mode.cut_out == math.inf and power.speed[-1] < EARLIEST_CUT_OUT and power.value[-1] > 0:
        raise InputError(
            f"{source}: the power curve ends at {power.speed[-1]:g} m/s with {power.value[-1]:g} kW. Set "
            "turbine.cut_out to the speed at which the turbine stops, such as 25; the curve is held up to it"
        )
    power = while_running(power, mode.cut_in, mode.cut_out, source, "power curve")
    if not (running := power.speed[power.value > 0]).size:
        raise InputError(f"{source}: there is no power below the cut-out speed, {mode.cut_out:g} m/s")
    note(source, power_curve=f"{running[0]:g} to {running[-1]:g} m/s")
    if isinstance(thrust, Curve):
        ends_early = thrust.speed[-1] < running[-1] - 1 and thrust.value[-1] > 0
        reached = value_at(power, np.minimum(power.speed, thrust.speed[-1])).max() / power.value.max()
        if ends_early and reached < 0.9:  # at rated power a wake costs little, so the last thrust will do
            raise InputError(
                f"{source}: the thrust ends at {thrust.speed[-1]:g} m/s, before the power is rated; give it "
                f"up to {running[-1]:g} m/s, in the file or in turbine.ct"
            )
        end = running[-1] if ends_early else mode.cut_out
        thrust = while_running(thrust, mode.cut_in, end, source, "thrust curve")
    return replace(mode, power=power, thrust=thrust)


def _cubic(law: CubicSettings) -> CubicPower:
    cut_out = law.cut_out or math.inf
    rated_speed = law.rated_speed or cut_out
    if law.rated_kw is None:
        return CubicPower(law.coefficient or 0.0, 0.0, law.cut_in, rated_speed, cut_out)
    return CubicPower(
        law.rated_kw / (rated_speed - law.cut_in) ** 3, law.cut_in, law.cut_in, rated_speed, cut_out
    )


def _dimension(key: str, value: float | None, source: str) -> float:
    if value is None or value <= 0:
        raise InputError(f"turbine.{key} is missing, and {source} does not state it; give it in metres")
    return value


def _thrust(settings: TurbineSettings, mode: Mode, source: str) -> Curve | float:
    if isinstance(settings.ct, ThrustCurveSettings):
        return thrust_curve(np.array(settings.ct.speed), np.array(settings.ct.ct), entries_of("turbine.ct"))
    thrust = mode.thrust if settings.ct is None else settings.ct
    if thrust is None:
        raise InputError(
            f"{source}: no thrust coefficient, which wakes need. Give a column ct, or set turbine.ct to "
            "a constant such as 0.8, or to {speed: [...], ct: [...]}"
        )
    return thrust


def _capped(thrust: Curve | float, source: str) -> Curve | float:
    """The wake models take the square root of 1 - ct."""
    highest = float(thrust.value.max()) if isinstance(thrust, Curve) else thrust
    if highest > MOST_THRUST:
        raise InputError(
            f"{source}: the thrust coefficient reaches {highest:g}; it is a fraction, such as 0.8"
        )
    if highest <= 1:
        return thrust
    warn(f"{source}: the thrust coefficient reaches {highest:g}; it is capped at 1, the wake models' limit")
    return Curve(thrust.speed, np.minimum(thrust.value, 1.0)) if isinstance(thrust, Curve) else 1.0


def _check_power(power: Curve | CubicPower, diameter: float, density: float, source: str) -> None:
    """A wrong unit or diameter shows as a rotor that takes an impossible share of the wind's power."""
    if isinstance(power, Curve):
        # Rounding distorts the few kilowatts near cut-in.
        telling = (power.value >= 0.05 * power.value.max()) & (power.speed > 0)
        speed, kw = power.speed[telling], power.value[telling]
    else:
        speed = np.array([min(power.rated_speed, 25.0)])
        kw = power.coefficient * (speed - power.origin) ** 3
    if not len(speed):
        raise InputError(f"{source}: there is power only at 0 m/s; are the columns exchanged?")
    share = 1000 * kw / (0.5 * density * math.pi * diameter**2 / 4 * speed**3)
    peak = share.argmax()
    found = (
        f"{source}: {kw[peak]:g} kW at {speed[peak]:g} m/s from a rotor of {diameter:g} m is a power "
        f"coefficient of {share[peak]:.3g}; real ones lie near 0.45, and the Betz limit is {BETZ_LIMIT:.3f}"
    )
    if share[peak] > 1:
        cause = "Is the power in W rather than kW" if share[peak] > 50 else "Is turbine.diameter too small"
        raise InputError(f"{found}. {cause}? A header such as power_w states a table's unit")
    if share[peak] < LEAST_POWER_COEFFICIENT:
        raise InputError(f"{found}. Is the power in MW rather than kW? A header such as power_mw states so")
    if share[peak] > BETZ_LIMIT:
        warn(f"{found}. Check turbine.diameter")
