"""Tries a user's model on sample wakes, since a broken promise would give wrong results without a word."""

import numpy as np

from wflo_mpi.compiled.formulas import FormulaError, Values, record
from wflo_mpi.farm.turbine import CubicPower, Curve, Turbine
from wflo_mpi.physics.wakes.base import NEGLIGIBLE_SHARE, Source, Target, WakeModel, momentum_deficit

DIAMETER = 100.0
LEAST = 1e-4
AXES = ("the distance", "the thrust coefficient", "the turbulence")


def fault_of(wake: WakeModel) -> str:
    """What is wrong with the model, if anything is."""

    def formulas(ct: Values, turbulence: Values, x: Values, y: Values, size: Values) -> tuple[Values, ...]:
        source, target = Source(size, size, ct, turbulence, turbulence), Target(size, size)
        return (
            wake.width(source, x),
            wake.deficit_term(source, target, x, y),
            wake.turbulence_at(source, target, x, y),
        )

    try:
        record(formulas, keep_numbers_apart=True)
        record(lambda width, radius: wake.reach(width, radius, NEGLIGIBLE_SHARE), keep_numbers_apart=True)
    except FormulaError as error:
        return f"a formula cannot be compiled, since {error}"
    x, ct, turbulence = np.meshgrid(
        DIAMETER * np.logspace(-3, 3, 13), np.linspace(0, 1, 6), [0.02, 0.1, 0.3], indexing="ij"
    )
    with np.errstate(all="ignore"):
        width, term, added = np.broadcast_arrays(x, *formulas(ct, turbulence, x, 0.2 * DIAMETER, DIAMETER))[
            1:
        ]
    for name, values in (("width", width), ("deficit", term), ("added turbulence", added)):
        if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
            return (
                f"its {name} is {values[wrong][0]:g} at {x[wrong][0] / DIAMETER:g} diameters behind a thrust "
                f"coefficient of {ct[wrong][0]:g}; it must be finite and not negative"
            )
    for axis, name in enumerate(AXES):
        if np.diff(width, axis=axis).min() < -1e-9:
            return f"its width falls as {name} rises, which it must not"
    with np.errstate(all="ignore"):
        reach = wake.reach(width, DIAMETER / 2, LEAST)
        beyond = wake.share(width, 1.001 * reach + 0.001, DIAMETER / 2)
    if not (np.isfinite(reach) & (beyond <= LEAST)).all():
        return "its share goes on beyond its reach; define reach(width, radius, least) to fit it"
    uses_turbulence = any(np.ptp(values, axis=2).any() for values in (width, term))
    if (uses_turbulence or wake.adds_turbulence) and not wake.needs_turbulence:
        return "it depends on the turbulence, so it must set needs_turbulence = True"
    if wake.keeps_shape and not np.allclose(term, term[:, -1:] * momentum_deficit(ct) ** wake.exponent):
        return "keeps_shape is true, but its deficit is not in proportion to 1 - sqrt(1 - ct)"
    with_curve = Turbine(DIAMETER, DIAMETER, CubicPower(1.0), Curve(np.arange(2.0), np.ones(2)))
    in_order = (
        wake.scales_by == "local" or wake.needs_turbulence or isinstance(wake.thrust(with_curve), Curve)
    )
    if wake.reaches_upwind and in_order:
        return "it reaches upwind, so it can depend on no thrust curve, waked speed or turbulence"
    return ""
