"""Shadow flicker in the worst case: the sun always shines, and the rotor always faces it.

It is counted in the middle of each minute of one year. Offsets are those of a hub from a receptor.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints, Ints32
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Struct

DAYS, DAY = 365, 1440
FIRST_DAY = 9131.5  # 1 January 2025, 0:00 UT, in days from the epoch J2000
LOWEST_DEGREES = 3.0
SECTORS = 720  # of azimuth


def sun_position(days: Floats, longitude: float, latitude: float) -> tuple[Floats, Floats, Floats]:
    """Azimuth from true north, apparent elevation and declination, in degrees. `days` count from J2000.

    The Astronomical Almanac's short formulas, with Sæmundsson's refraction.
    """
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439 - 4e-7 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour = np.radians((280.46061837 + 360.98564736629 * days + longitude) % 360) - ascension
    polar, meridian = np.sin(declination), np.cos(declination) * np.cos(hour)
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    east, north = -np.cos(declination) * np.sin(hour), cosine * polar - sine * meridian
    elevation = np.degrees(np.arctan2(sine * polar + cosine * meridian, np.hypot(east, north)))
    above = np.maximum(elevation, 0.0)
    refraction = 1.02 / 60 / np.tan(np.radians(above + 10.3 / (above + 5.11)))
    return np.degrees(np.arctan2(east, north)) % 360, elevation + refraction, np.degrees(declination)


class Sun(Struct):
    """The minutes in which it stands high enough: by sector of azimuth, and in each from the lowest up."""

    first: Ints  # by sector, where its minutes begin
    turn: float  # the bearing of true north on the map, in radians
    east: Floats  # the direction to the sun, on the map
    north: Floats
    tangent: Floats  # of the elevation
    minute: Ints  # of the year, which begins at the site's mean midnight
    declination: Floats  # by day
    shaded: Ints  # what `shade` found


def sun_over(longitude: float, latitude: float, north: float = 0.0) -> Sun:
    """`north` is the bearing of true north on the map."""
    days = FIRST_DAY + (np.arange(DAYS * DAY) + 0.5 - round(4 * longitude)) / DAY
    azimuth, elevation = np.empty((2, DAYS, DAY))
    for day, times in enumerate(days.reshape(DAYS, DAY)):  # a year at once takes much memory
        azimuth[day], elevation[day], _ = sun_position(times, longitude, latitude)
    azimuth, elevation = azimuth.ravel(), elevation.ravel()
    minute = np.flatnonzero(elevation >= LOWEST_DEGREES)
    sector = np.floor((azimuth[minute] + north) * SECTORS / 360) % SECTORS
    minute = minute[np.argsort(100 * sector + elevation[minute], kind="stable")]
    bearing = np.radians(azimuth[minute] + north)
    return Sun(
        first=np.searchsorted(np.sort(sector), np.arange(SECTORS + 1)),
        turn=math.radians(north),
        east=np.sin(bearing),
        north=np.cos(bearing),
        tangent=np.tan(np.radians(elevation[minute])),
        minute=minute,
        declination=sun_position(days[DAY // 2 :: DAY], longitude, latitude)[2],
        shaded=np.zeros(len(minute) + 1, np.int64),
    )


@kernel
def shade(sun: Sun, east: float, north: float, up: float, radius: float) -> int:
    """List in `sun.shaded` the minutes in which a rotor hides the sun's centre, and give their count."""
    distance, first, last, lowest, highest = math.hypot(east, north), 0, SECTORS - 1, 0.0, math.inf
    if distance > radius:
        bearing, half = math.atan2(east, north), math.asin(radius / distance)
        first = math.floor((bearing - half) * SECTORS / math.tau)
        last = math.floor((bearing + half) * SECTORS / math.tau)
        lowest, highest = (up - radius) / distance, (up + radius) / math.sqrt(distance**2 - radius**2)
    count, tangent, sine, cosine, minute, shaded = 0, sun.tangent, sun.east, sun.north, sun.minute, sun.shaded
    for sector in range(first, last + 1):
        low, end = sun.first[sector % SECTORS], sun.first[sector % SECTORS + 1]
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if tangent[middle] < lowest else (low, middle)
        while low < end and tangent[low] <= highest:
            along, across = east * sine[low] + north * cosine[low], east * cosine[low] - north * sine[low]
            shaded[count] = minute[low]
            count += (along > 0) & (across**2 + (along * tangent[low] - up) ** 2 <= radius**2)
            low += 1
    return count


def shaded_minutes(sun: Sun, offset: Floats, radius: float) -> Ints:
    """Those of the year, in no order."""
    return sun.shaded[: shade(sun, offset[0], offset[1], offset[2], radius)].copy()


class Shadows(Struct):
    """A rotor is a row of x, y, the hub's elevation, radius and reach. A point has the first three."""

    sun: Sun
    rotors: Floats2  # those that never stop come first
    fixed: int  # so many of them
    year_limit: float  # minutes
    day_limit: float
    state: Ints32  # by minute of the year: what it is at the point in hand
    listed: Ints32  # the minutes that are shaded there
    daily: Ints  # their count by day
    allowed: Ints  # by day: the minutes that pass without a stop


SUNLIT, PASSES, STOPS = 0, 1, 2


def shadows_of(sun: Sun, rotors: Floats2, fixed: int, hours: float, minutes: float) -> Shadows:
    state, listed = np.zeros((2, DAYS * DAY), np.int32)
    daily, allowed = np.zeros((2, DAYS), np.int64)
    return Shadows(
        sun=sun,
        rotors=rotors,
        fixed=fixed,
        year_limit=60.0 * hours,
        day_limit=minutes,
        state=state,
        listed=listed,
        daily=daily,
        allowed=allowed,
    )


@kernel
def _cast(sun: Sun, rotor: Floats, point: Floats) -> int:
    east, north = rotor[0] - point[0], rotor[1] - point[1]
    if east**2 + north**2 > rotor[4] ** 2:
        return 0
    return shade(sun, east, north, rotor[2] - point[2], rotor[3])


@kernel
def _gather(shadows: Shadows, point: Floats, first: int, end: int, count: int, mark: int) -> int:
    """Add the minutes of these rotors that are not listed yet."""
    for rotor in range(first, end):
        for minute in shadows.sun.shaded[: _cast(shadows.sun, shadows.rotors[rotor], point)]:
            if shadows.state[minute] == SUNLIT:
                shadows.state[minute], shadows.listed[count] = mark, minute
                shadows.daily[minute // DAY] += 1
                count += 1
    return count


@kernel
def _let_pass(shadows: Shadows, used: int) -> None:
    """In the order of time, shadows pass while the day's and the year's allowances last."""
    for day in range(DAYS):
        room = min(shadows.day_limit - shadows.allowed[day], shadows.year_limit - used)
        left = min(int(max(room, 0.0) + 1e-9), shadows.daily[day] - shadows.allowed[day])
        used += left
        for minute in range(day * DAY, (day + 1) * DAY):
            if not left:
                break
            if shadows.state[minute] == STOPS:
                shadows.state[minute] = PASSES
                left -= 1


@kernel
def count_shadows(shadows: Shadows, points: Floats2, found: Floats2, stopped: np.ndarray) -> None:
    """Give each point its hours a year and its most minutes a day, before any stop.

    `stopped` has a row for each rotor that can stop, or none, and gets a bit for each minute that it does.
    """
    sun, fixed, rotors = shadows.sun, shadows.fixed, shadows.rotors
    for index in range(len(points)):
        point = points[index]
        unstoppable = _gather(shadows, point, 0, fixed, 0, PASSES)
        for day in range(DAYS):
            shadows.allowed[day] = shadows.daily[day]
        count, most = _gather(shadows, point, fixed, len(rotors), unstoppable, STOPS), 0
        for day in range(DAYS):
            most = max(most, shadows.daily[day])
        found[index, 0], found[index, 1] = count / 60, most
        if len(stopped) and (count > shadows.year_limit or most > shadows.day_limit):
            _let_pass(shadows, unstoppable)
            for rotor in range(len(stopped)):
                for minute in sun.shaded[: _cast(sun, rotors[fixed + rotor], point)]:
                    if shadows.state[minute] == STOPS:
                        stopped[rotor, minute // 8] |= 1 << minute % 8
        for minute in shadows.listed[:count]:
            shadows.state[minute] = SUNLIT
        for day in range(DAYS):
            shadows.daily[day] = 0
