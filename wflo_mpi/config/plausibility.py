"""Settings that the schema allows, but that are a slip, or more often a slip than meant."""

from wflo_mpi.config.schema.config import Config
from wflo_mpi.config.schema.layout import EllipticalSpacing
from wflo_mpi.config.turbine import section_of
from wflo_mpi.errors import InputError, warn
from wflo_mpi.farm.farm import Farm

USUAL_SOUND_POWER_DBA = (85.0, 120.0)
LEAST_SOUND_POWER_DBA = 70.0  # no turbine emits so little, and no house is allowed so much
MOST_LOSS = 0.5
SLIGHT_SETBACK_M = 3.0  # less than a tower's width
MOST_GROUND, LEAST_RECEPTOR_HEIGHT_M = 0.5, 4.0  # as is good practice for turbines


def warn_of_implausible(config: Config, farm: Farm) -> None:
    _lengths(config, min(turbine.diameter for turbine in farm.types))
    _losses(config)
    _start(config, farm)
    if config.noise:
        _noise(config, farm)


def _lengths(config: Config, diameter: float) -> None:
    spacing = config.layout.min_spacing
    spacings = {"layout.min_spacing": spacing}
    if isinstance(spacing, EllipticalSpacing):
        spacings = {"layout.min_spacing.along": spacing.along, "layout.min_spacing.across": spacing.across}
    if spacing is None and config.layout.genome == "grid" and config.layout.grid:
        if isinstance(cell := config.layout.grid.cell, tuple):
            spacings = {"layout.grid.cell.0": cell[0], "layout.grid.cell.1": cell[1]}
        else:
            spacings = {"layout.grid.cell": cell}
    for key, length in spacings.items():
        if isinstance(length, float) and 0 < length < diameter:
            raise InputError(
                f"{key} is {length:g} m, less than the rotor's {diameter:g} m, so blades could touch. For "
                f"rotor diameters, write {length:g}D; if it is meant, write {length / diameter:.3g}D"
            )
    setbacks = {
        f"site.exclusions.{index}": entry.setback for index, entry in enumerate(config.site.exclusions)
    }
    if config.site.boundary:
        setbacks["site.boundary"] = config.site.boundary.setback
    for key, length in setbacks.items():
        if isinstance(length, float) and 0 < length <= SLIGHT_SETBACK_M:
            raise InputError(
                f"{key}.setback is {length:g} m, less than a tower's width. For rotor diameters write "
                f"{length:g}D, for tip heights {length:g}TH, and if it is meant, {length / diameter:.3g}D"
            )


def _losses(config: Config) -> None:
    for name, loss in config.losses.items():
        if loss >= MOST_LOSS:
            raise InputError(
                f"losses.{name} is {loss:g}, which would lose {100 * loss:g} % of the energy. For an "
                f"efficiency write {1 - loss:.4g}, and for per cent {loss / 100:.4g}; each loss must be "
                f"below {MOST_LOSS:g}"
            )


def _start(config: Config, farm: Farm) -> None:
    fewest, most = config.layout.count_range()
    if farm.start is not None and not fewest <= (count := len(farm.start)) <= (most or count):
        wanted = fewest if fewest == most else f"at least {fewest}" if count < fewest else f"at most {most}"
        warn(
            f"layout.start has {count} turbines, and layout.turbines asks for {wanted}, so a gain over the "
            "start compares farms of different sizes"
        )
    if others := farm.types_beyond_choices(farm.start_kinds):
        warn(
            f"layout.start has turbines of the type {' and '.join(others)}, which the search may not choose, "
            "so a gain over the start compares different turbines; name its choices in layout.types"
        )


def _noise(config: Config, farm: Farm) -> None:
    noise, (low, high) = config.noise, USUAL_SOUND_POWER_DBA
    assert noise is not None and farm.receptors is not None
    levels = {"noise.sound_power_dba": noise.sound_power_dba}
    levels["the loudest band of noise.spectrum"] = max(noise.spectrum.levels) if noise.spectrum else None
    for name, turbine in zip(config.types, farm.types, strict=False):
        levels[f"{section_of(config, name)}.sound_power_dba"] = turbine.sound_power_dba
    for key, level in levels.items():
        if level is not None and not low <= level <= high:
            found = (
                f"{key} is {level:g} dB, and turbines emit {low:g} to {high:g}; it is the sound power of the "
                "source, not the level at a house"
            )
            if level < LEAST_SOUND_POWER_DBA:
                raise InputError(found)
            warn(found)
    if noise.method == "interim":
        return
    if noise.ground > MOST_GROUND:
        warn(
            f"noise.ground is {noise.ground:g}; above {MOST_GROUND:g}, ISO 9613-2 is known to predict too "
            "little noise from turbines"
        )
    # Points along the boundary with no limit stand for no house: their levels only rank layouts.
    only_ranks = noise.receptors.boundary_spacing is not None and noise.limit_dba is None
    lowest = farm.receptors.height.min()
    if noise.ground > 0 and lowest < LEAST_RECEPTOR_HEIGHT_M and not only_ranks:
        warn(
            f"noise.receptors: the lowest height is {lowest:g} m; below {LEAST_RECEPTOR_HEIGHT_M:g} m over "
            "porous ground, ISO 9613-2 is known to predict too little noise from turbines"
        )
