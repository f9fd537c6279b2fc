"""The wake models and the farm's power straight from their equations: every pair in every wind state."""

import numpy as np

from wflo_mpi.farm.turbine import CubicPower, Curve


def read(law, speed):
    if isinstance(law, Curve):
        return np.interp(speed, law.speed, law.value, left=0, right=0)
    if isinstance(law, CubicPower):
        running = (law.cut_in <= speed) & (speed <= law.cut_out)
        return running * law.coefficient * (np.minimum(speed, law.rated_speed) - law.origin) ** 3
    return np.full_like(speed, law)


def lens_share(rotor, wake, offset):
    """The covered share of the rotor, as the sum of two circular segments."""
    offset = np.maximum(offset, 1e-9)
    area = 0
    for own, other in ((rotor, wake), (wake, rotor)):
        angle = 2 * np.arccos(np.clip((offset**2 + own**2 - other**2) / (2 * offset * own), -1, 1))
        area = area + own**2 * (angle - np.sin(angle)) / 2
    return area / (np.pi * rotor**2)


def deficit(settings, rotor, ct, x, y):
    k, y, behind = settings.k, np.abs(y), x > 1e-6
    if settings.model == "gecco":
        return (y < rotor + k * x) * (1 - np.sqrt(1 - ct)) / (1 + k * np.abs(x) / rotor) ** 2
    x = np.maximum(x, 0)
    if settings.model == "iea37":
        sigma = k * x + 2 * rotor / np.sqrt(8)
        depth = 1 - np.sqrt(1 - 8 / 9 * (2 * rotor) ** 2 / (8 * sigma**2))
        return behind * depth * np.exp(-(y**2) / (2 * sigma**2))
    a = (1 - np.sqrt(1 - ct)) / 2
    expanded = rotor * np.sqrt((1 - a) / (1 - 2 * a))
    start = expanded if settings.start_radius == "expanded" else rotor
    area = lens_share(rotor, start + k * x, y)
    share = {"area": area, "half": area > 0.5, "hub": y < start + k * x}[settings.overlap]
    decay = 1 + k * (x / expanded) ** 2 if settings.model == "duque" else (1 + k * x / start) ** 2
    return behind * share * 2 * a / decay


def rotor_speeds(settings, turbine, xy, direction, speed):
    """By turbine and free speed."""
    angle = np.radians(direction)
    along = (xy - xy[0]) @ [-np.sin(angle), -np.cos(angle)]
    across = (xy - xy[0]) @ [np.cos(angle), -np.sin(angle)]
    thrust = 0.8 if settings.model == "gecco" and isinstance(turbine.thrust, Curve) else turbine.thrust
    waked = np.tile(speed, (len(xy), 1))
    for target in np.argsort(along):
        x, y = (along[target] - along)[:, None], (across[target] - across)[:, None]
        lost = np.delete(deficit(settings, turbine.diameter / 2, read(thrust, waked), x, y), target, axis=0)
        waked[target] = speed * np.maximum(1 - np.sqrt((lost**2).sum(axis=0)), 0)
    return waked


def mean_power(settings, turbine, states, xy):
    """In kW by turbine and direction, for a state table."""
    speeds = [rotor_speeds(settings, turbine, xy, direction, states.speed) for direction in states.direction]
    return np.einsum("dtu,du->td", read(turbine.power, np.array(speeds)), states.probability)
