"""The columns that a turbine's table may have."""

from dataclasses import replace

from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.units import POWER_UNITS, SHARES, SPEED_UNITS
from wflo_mpi.formats.wind import columns as wind

SPEED = replace(
    wind.SPEED,
    unless=rf"{wind.NO_MEAN}|rated|nominal|\bcut|\btip\b|class|\brotor speed",
    topic=r"speeds? (?:\w+ )?in\b|\bunits?\b",
)
POWER = Column(
    "power_kw",
    ("power", "p", "power output", "output", "electrical power", "active power", "leistung"),
    POWER_UNITS,
    pattern=r"^(?!.*(?:coef|sound|noise|acoustic|\bdba?\b|cp|beiwert|schall|power.density|has.power|rated|nominal|nenn))"
    r".*(?:power|leistung|puissance|potencia)|^\W*[km]?w\W*$",
    unless=r"reactive|deviation|(?<!si )\bunits?$",
    topic=r"(?:power|output)s? (?:\w+ )?in\b|\bunits?\b",
)
THRUST = Column(
    "ct",
    ("thrust coefficient", "thrust coeff", "thrust coef", "schubbeiwert"),
    SHARES,
    pattern=r"^(?!has).*(?:(?<![a-z])c_?t(?![a-z])|thrust.?coef|schubbeiwert)",
    any_unit=True,
)
BARE_THRUST = Column("thrust", units=SHARES, unless=r"\b[km]? ?n\b", any_unit=True)
MODE = Column("mode", ("operating mode", "operation mode", "noise mode", "betriebsmodus"))
MODEL = Column(
    "name",
    ("turbine", "turbine type", "turbine name", "turbine model", "model", "type", "wtg", "anlagentyp"),
)
DENSITY = Column("air_density", ("density", "rho", "luftdichte"), pattern=r"^air.?density")
RATED = Column(
    "rated_kw", ("rated power", "nominal power", "kw rating", "rating", "nennleistung"), POWER_UNITS
)
CUT_IN = Column("cut_in", (), SPEED_UNITS, pattern=r"cut.?in(?![a-z])|cutin")
CUT_OUT = Column("cut_out", (), SPEED_UNITS, pattern=r"cut.?out")
# A frequency stands before its unit, after the name of a sound power, or alone: 1 kHz, Lw_63, 125.
BAND = (
    r"(?:(?=[\d.,]+ ?(?:k?hz|k\b))|^(?:(?:l_?w|oct|.*sound.?power)\D*)?(?<!mode )(?=\d\d))"
    r"(\d+(?:[.,]\d+)?)(?![\d.,]| ?m(?![a-z])) ?(k(?=hz|\b))?(?:hz|(?![a-z]))"
)
BANDS = Column("bands", pattern=BAND, unless=r"(?<!sound )power|speed")
SOUND = Column(
    "sound_power_dba",
    ("noise", "sound", "noise level", "sound level", "dba", "swl"),
    pattern=rf"^(?!.*?{BAND})(?:l_?w[_ ,]*a|.*(?:sound.?power|schallleistung|(?:noise|sound).*db))",
    unless=r"pressure|uncertain|deviation|sigma|margin|tonal",
)
