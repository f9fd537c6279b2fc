"""Units and heights as headers spell them.

A general units library is no help here: it reads `ms` as a time and `kt` as a mass, and knows neither `kmph`
nor `10s deg`.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

FOOT = 0.3048


def _spelt(factor: float, spellings: str) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), factor)


# The factor from each spelling to the unit used inside. Messages give the first spelling of each unit.
METRES = (
    _spelt(1.0, "m metre metres meter meters mtr mtrs metros mètres м")
    | _spelt(1000.0, "km kms kilometre kilometres kilometer kilometers км")
    | _spelt(FOOT, "ft foot feet ift intl_ft international_feet")
    | _spelt(1200 / 3937, "ftUS usft us_feet us_foot feet_us foot_us sft survey_ft survey_feet survey_foot")
    | _spelt(1609.344, "mi mile miles statute_mile statute_miles")
    | _spelt(1852.0, "nmi nm nautical_mile nautical_miles")
    | _spelt(0.9144, "yd yds yard yards")
    | _spelt(0.01, "cm centimetre centimetres centimeter centimeters")
    | _spelt(0.001, "mm millimetre millimetres millimeter millimeters")
)
SPEED_UNITS = (
    _spelt(1.0, "m/s ms mps msec m/sec m/sek ms-1 м/с metre/s meter/s metres/s meters/s metres/sec")
    | _spelt(1.0, "meters/sec metre/second meter/second metres/second meters/second")
    | _spelt(1 / 3.6, "km/h kmh kph kmph kmhr km/hr km/hour km/t km/u kmh-1 kmhr-1 км/ч kilometer/hr")
    | _spelt(1 / 3.6, "kilometre/hour kilometer/hour kilometres/hour kilometers/hour")
    | _spelt(0.44704, "mph mih mihr mi/h mi/hr mih-1 miles/h miles/hr mile/hour miles/hour")
    | _spelt(1852 / 3600, "knots knot kn kt kts knt knts sknt knoten noeuds nœuds nudos nmi/h")
    | _spelt(1852 / 3600, "nautical_miles/hour")
    | _spelt(FOOT, "ft/s fts fps ftps ftsec ft/sec fts-1 feet/s feet/sec foot/second feet/second")
    | _spelt(0.01, "cm/s cms cms-1 cm/sec")
    | _spelt(1 / 60, "m/min")
)
POWER_UNITS = (
    _spelt(1.0, "kW kilowatt kilowatts kWe kWel")
    | _spelt(1e-3, "W watt watts")
    | _spelt(1e3, "MW megawatt megawatts MWe MWel")
    | _spelt(1e6, "GW gigawatt gigawatts")
)
DEGREES = (
    _spelt(1.0, "deg degs degree degrees ° degT degN deg/N grad grader graden grados graus degrés dd")
    | _spelt(180 / math.pi, "rad rads radian radians")
    | _spelt(0.9, "gon gons gradian gradians")
    | _spelt(10.0, "decadegrees dekagrad")
)
SHARES = (
    _spelt(0.01, "% pct percent percentage prozent")
    | _spelt(0.001, "‰ permille permil promille")
    | {"fraction": 1.0}
)

BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
WORD = re.compile(r"[^\W\d_]+\d*|\d+(?:[.,]\d+)?|[%‰°/]")
LONGEST_UNIT = 5  # words
SCALES = {
    r"(?:^| )(?:0[.,]1|1 per 10|tenths?(?: of)?(?: an?)?)$": 0.1,
    r"(?:^| )(?:0[.,]01|1 per 100|hundredths?(?: of)?(?: an?)?)$": 0.01,
    r"(?:^| )(?:10 s|tens)(?: of)?$": 10.0,
    r"^1000$": 1000.0,
}
# A logger may put its boom's compass point straight after the height, as in Spd80mS.
HEIGHT = re.compile(
    r"(?<![\d.])(\d{1,4}(?:[.,]\d+)?)[ _-]?"
    r"(met(?:er|re)s?|feet|foot|ft|m(?!in|ph|ps|ax|ean|ast|et|il|on|ed|od|m(?!ax|in|ean)))"
    r"(?!s?\s*(?:/|per\b)|[ .·*]*s[*^-]{1,3}1(?!\d))(?:[nesw]{1,3}(?![a-z]))?",
    re.IGNORECASE,
)
# Units of no quantity that is read, or with no fixed factor.
FOREIGN = re.compile(
    r"\b(?:bft|beaufort|hp|[km]?va|[kmg]wh|hz|rpm|volts?|mv|hpa|kpa|mbar|pa|mils|mrad|kg)\b"
    r"|\w per (?:s|sec|second|min|minute|h|hr|hour|day|m2|10+)\b"
    r"|\b(?:[kcdm]?m|ft|mi|miles?) (?:s|h|hr|min) 1\b(?! \w)"
)
CONDITION = re.compile(r"\d ?(?:kg|rpm|hz|hpa)\S*", re.IGNORECASE)  # as in Power (1.225 kg/m³)
STATE_PLANE = re.compile(r"\b(?:MI|NM)\b(?!\s*/)")
MULTIPLIED = re.compile(r"(?:(?<![a-z])x|[×*])\s*10+(?!\d)|(?<!\d)10+\s*(?:[×*]|x(?![a-z]))")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))


@lru_cache(maxsize=8192)
def squash(text: str) -> str:
    """Text without its case, spaces and punctuation."""
    return re.sub(r"[^\w%‰°]|_", "", _plain(text).casefold())


def words(text: str) -> list[str]:
    """In lower case, and split also where the case changes. A slash is the word `per`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _plain(text))
    return ["per" if word == "/" else word for word in WORD.findall(spaced.casefold())]


def unit_key(unit: str) -> str:
    return re.sub(r"[^\w%‰°]|_", "", _plain(unit).casefold().replace("/", "per"))


_keyed: dict[int, tuple[Mapping[str, float], dict[str, float]]] = {}


def keyed(units: Mapping[str, float]) -> dict[str, float]:
    """The factors by `unit_key`. Many columns share one long list of spellings."""
    if id(units) not in _keyed:
        _keyed[id(units)] = units, {unit_key(unit): factor for unit, factor in units.items()}
    return _keyed[id(units)][1]


def is_unit(text: str) -> bool:
    return any(
        unit_key(text) in keyed(units) for units in (METRES, POWER_UNITS, DEGREES, SHARES, SPEED_UNITS)
    )


def states_unit(cell: str) -> bool:
    """Whether a cell would do in a row of units."""
    is_scaled = (
        len(cell) < 25 and "°" not in cell[1:] and any(units_in(cell, u) for u in (SPEED_UNITS, DEGREES))
    )
    return (
        is_unit(cell) or is_foreign_unit(cell) or cell == "-" or is_scaled or bool(BRACKETED.fullmatch(cell))
    )


def is_foreign_unit(text: str) -> bool:
    return bool(FOREIGN.search(" ".join(words(CONDITION.sub("", text)))))


def units_in(text: str, units: Mapping[str, float]) -> list[tuple[str, float]]:
    """The units that a text mentions, in order: their words and their factors."""
    if not text.strip().startswith("1000"):
        text = HEIGHT.sub(" at height ", text)
    if len(text.strip()) > 2:
        text = STATE_PLANE.sub("", text)
    tokens, factors, found, start = words(text), keyed(units), [], 0
    while start < len(tokens):
        ends = range(min(start + LONGEST_UNIT, len(tokens)), start, -1)
        end = next((end for end in ends if "".join(tokens[start:end]) in factors), None)
        if end is not None and tokens[end : end + 1] != ["per"]:
            before = " ".join(tokens[max(start - 4, 0) : start])
            scale = next((scale for pattern, scale in SCALES.items() if re.search(pattern, before)), 1.0)
            unit = "".join(tokens[start:end])
            found.append((unit, scale * factors[unit]))
        start = end or start + 1
    return found


def factor_of(unit: str, units: Mapping[str, float]) -> float | None:
    """Of an attribute that states a unit. Other words may name a datum, as in `m below LAT`."""
    mentioned = {factor for _, factor in units_in(unit, units)}
    return keyed(units).get(unit_key(unit), mentioned.pop() if len(mentioned) == 1 else None)


def unit_name(factor: float, units: Mapping[str, float]) -> str:
    """The usual spelling of the unit with this factor."""
    usual = {value: unit for unit, value in reversed([*units.items()])}
    for scale in (1, 0.1, 10, 0.01, 1000):
        for value, unit in usual.items():
            if math.isclose(scale * value, factor):
                return unit if scale == 1 else f"{scale:g} {unit}"
    return f"{factor:g} {next(iter(units))}"


def unit_names(units: Mapping[str, float]) -> str:
    return ", ".join(unit_name(factor, units) for factor in list(dict.fromkeys(units.values()))[:6])


def heights_in(text: str) -> list[float]:
    """The lengths that a text states with their unit, in metres."""
    return [float(n.replace(",", ".")) * (FOOT if unit[0] in "fF" else 1) for n, unit in HEIGHT.findall(text)]
