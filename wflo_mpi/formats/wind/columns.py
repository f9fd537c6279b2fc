"""The columns that a wind table may have."""

from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.units import DEGREES, METRES, SHARES, SPEED_UNITS

SIXTEEN_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
TWELVE_POINTS = [point for point in SIXTEEN_POINTS if len(point) != 2]

SPREAD = r"std|st dev|stand\w* ?dev|\bdev\b|deviation|sigma|abweichung|\bm?[nesw]{0,2}sd\b|uncert|variance"
BOOKKEEPING = r"status|flag|qualit|\bq[ac]\b|source$|comment|\bcount\b|samples|avail|(?<!si )\bunits?$"
# A number before `min` makes it minutes.
EXTREME = r"max|(?<![13-6][05] )(?<!\b[125] )(?<!per )min(?:im\w+)?\b|gust|peak|\bböe|\brange\b"
OF_OTHER_THINGS = r"^(?!.*wind).*\b(?:waves?|swell|current|sun|solar|rotor|generator|shaft|ship|sound|rpm)\b"
NO_MEAN = (
    rf"{SPREAD}|{BOOKKEEPING}|{EXTREME}|{OF_OTHER_THINGS}|turb(?!ine)|\bti\b|\bvert|dispersion|shear|veer"
)
UNIT = r"(?:m\W?s\W*1?|km\W?h|k[nt]\w*|mph)?\s*(?:[(\[].*)?$"


def _names(point: str) -> list[str]:
    """A compass point in letters and in words. windPRO numbers its twelve sectors too."""
    parts = [{"n": "north", "e": "east", "s": "south", "w": "west"}[letter] for letter in point]
    spelt = {
        (parts[0] + gap + inner.join(parts[1:])).strip(" -") for gap in ("", *" -") for inner in ("", *" -")
    }
    return [point, *sorted(spelt), *([f"{TWELVE_POINTS.index(point)} {point}"] if len(point) != 2 else [])]


def _component(name: str, words: str) -> Column:
    level = r"[\W_]*(?:\d+(?:\.\d+)?[\W_]?m?)?[\W_]*"
    short = rf"^(?:wind[ _]?|\d+)?{name}(?:grd|wnd|as?|[ _]?wind|[ _]?mean)?{level}{UNIT}"
    return Column(name, (), SPEED_UNITS, rf"{short}|(?<![a-z]){name}.?comp|{words}", unless=NO_MEAN, topic="")


DIRECTION = Column(
    "direction",
    ("wd", "dir", "wdir", "wind direction", "wind dir", "directions", "wind directions", "sector centre",
     "sector center", "windrichtung", "richtung", "drct"),
    DEGREES,
    pattern=r"dir(?!ect(?!ion))|vane|(?<![a-z])wd(?![a-z])|richtung|retning|riktning|^dd_\d|^d\d* ?[(\[]deg",
    labels={name: 22.5 * index for index, point in enumerate(SIXTEEN_POINTS) for name in _names(point)},
    vague=("bearing", "angle", "theta", "azimuth", "centre", "center", "wind deg"),
    unless=NO_MEAN,
    topic=r"(?:direction|angle).*(?:\bin\b|[:=(\[])",
)  # fmt: skip
SECTOR = Column("sector", ("sektor",), DEGREES, labels=DIRECTION.labels)
SECTOR_START = Column("from", ("theta from", "direction from", "sector from", "sector start"), DEGREES)
SECTOR_END = Column("to", ("theta to", "direction to", "sector to", "sector end"), DEGREES)
SPEED = Column(
    "speed",
    ("ws", "wind speed", "wspd", "wsp", "spd", "speeds", "wind speeds", "wind velocity", "velocity",
     "windgeschwindigkeit"),
    SPEED_UNITS,
    pattern=r"speed|spd|veloci|vitesse|hastighe|snelheid|anem|(?<![a-z])ws(?![a-z])|geschw"
    r"|^[uv]\s*(?:[(\[_].*)?$|^ff_\d|^sknt$|^m\d* ?[(\[]m/s",
    vague=("wind", "ff"),
    unless=NO_MEAN,
    topic="",
)  # fmt: skip
EASTWARD = _component("u", r"eastward|zonal|\bx.wind")
NORTHWARD = _component("v", r"northward|meridional|\by.wind")
PROBABILITY = Column(
    "probability",
    ("frequency", "freq", "prob", "p", "f", "weight", "weights", "share", "omega", "occurrence", "percent",
     "percentage", "%", "probabilities", "frequencies", "freq val", "sector probability", "sector frequency",
     "relative frequency", "häufigkeit"),
    SHARES,
    pattern=r"freq|probab|occurr|h(?:ä|ae)ufigk",
    vague=("count",),
    unless=r"cumul|exceed|\bhz\b|grid|sampl|precip|rain|energy",
    any_unit=True,
)  # fmt: skip


def _weibull(letters: str, word: str) -> str:
    letter = rf"(?<![a-z]){letters}(?![a-z])"
    return (
        rf"(?:weib|wb[\W_]|param).*(?:{letter}|{word})|(?:{letter}|{word}).*(?:weib|_wb|param)|^{word}.factor"
    )


SCALE = Column(
    "A",
    ("weibull a", "a weibull", "scale", "weibull scale", "scale parameter", "c", "weibull c", "lambda", "λ"),
    SPEED_UNITS,
    pattern=_weibull("[ac]", "scale") + r"|^a[\W_]*\d+[\W_]?m\b",
    topic="",
)
SHAPE = Column(
    "k",
    ("weibull k", "k weibull", "shape", "weibull shape", "shape parameter"),
    pattern=_weibull("k", "(?:shape|form)") + r"|^k[\W_]*\d+[\W_]?m\b",
)
TIME = Column(
    "time",
    ("date", "date time", "timestamp", "time utc", "datum", "zeit", "valid"),
    pattern=r"time(?! ?zone|s\b)|(?<![a-z])date|datum|zeitstempel|fecha|^period|^yyyy.?mm",
    unless=r"status|flag|\bof time|%|percent|share",
)
YEAR = Column("year", ("yyyy", "yy", "yr", "jahr"))
MONTH = Column("month", ("mo", "mm", "mon", "monat"))
DAY = Column("day", ("dy", "dd", "tag"))
DAY_OF_YEAR = Column("day of year", ("doy", "julian day"))
HOUR = Column("hour", ("hh", "hr", "hhmm", "stunde"))
MINUTE = Column("minute", ("min", "mm", "mn", "mi"))
DENSITY = Column(
    "density", ("rho", "de"), pattern=r"dens|dichte|(?<![a-z])rho", unless=rf"{NO_MEAN}|power|energy|prob"
)
PRESSURE = Column(
    "pressure",
    ("p", "ps", "sp", "psfc", "pre", "bp"),
    pattern=r"pres(?!ent)|baro|druck|^b?p[\W_]+\d|^bp_",
    unless=rf"{NO_MEAN}|\bsea\b|m?slp|msl\b|qnh|qff|reduced|vapo|tendency|level$|sound",
)
TEMPERATURE = Column(
    "temperature",
    ("t", "tair", "ta"),
    pattern=r"temp(?!s\b|o)|^t[\W_]*\d+ ?m|^airt|^tmp[cf]",
    unless=rf"{NO_MEAN}|dew|wet|\bsea\b|water|soil|skin|potential|internal|logger|panel|batter|apparent|diff",
)
ELEVATION = Column("elevation", ("elev", "hgt", "orog", "orography", "terrain height"), METRES)
HEIGHT = Column(
    "height", ("measurement height", "height agl", "height above ground", "höhe"), METRES, vague=("z", "h")
)
FLAG = Column(
    "flag",
    ("ok", "bad", "good", "ice"),
    pattern=r"flag|status|qualit|(?<![a-z])q[ac](?![a-z])|disabled|enabled|exclu|valid(?![\W_]?(?:time|date))"
    r"|icing|(?<![a-z])iced|(?<![a-z])error|reject|suspect",
)
TURBULENCE = Column(
    "turbulence",
    (),
    SHARES,
    pattern=r"(?<![a-z])ti(?![a-z])|turb\w*.?int|^turbulen",
    unless=rf"{BOOKKEEPING}|{EXTREME}|{SPREAD}|kinetic|\bvert",
    any_unit=True,
)
DEVIATION = Column("deviation", (), SPEED_UNITS, pattern=r"std|st.dev|deviation|sigma|sd(?![a-z])", topic="")
# In a table with a row for each direction: a speed's probabilities, under 8, 8 m/s or p_8ms.
AT_SPEED = Column(
    "p_<speed>",
    units=SHARES,
    pattern=r"^(?:p|prob(?:ability)?|f|freq(?:uency)?)?[\s_(]*(\d+(?:[.,]\d+)?)[\s_(\[]*"
    r"(?:m[/_ ]?s|mps|k[mnpt][a-z/]*|mph|mi[a-z/]+|f[a-z]*/s[a-z]*|met[a-z]+/s[a-z]*)?\W*$",
)
