"""The columns of a table of positions, with the names that the public registers of turbines give them.

The registers are the USWTDB, Germany's Marktstammdatenregister, Denmark's master data register, Sweden's
Vindbrukskollen, Britain's REPD, the Canadian Wind Turbine Database and France's Géorisques.
"""

import math
import re

from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.units import DEGREES, METRES

ABOUT_POSITIONS = r"coord|koord|position|easting|northing|\bx\b|^\W*units?\b"
NO_POSITION = r"\b(?:error|accuracy|uncert\w*|offset|std|delta|min|max|source|origin|conf)\b"
SEXAGESIMAL = re.compile(
    r"([NESW-]?) ?(\d{1,3})(?:[°D: ] ?(\d{1,2}(?:\.\d+)?)"
    r"(?:[′'’M: ] ?(?:(\d{1,2}(?:\.\d+)?)(?:[\"”]|['′’]{2})?)?)?"
    r"|(\.\d+)?°?) ?([NESW]?)"
)


def _projected(axis: str, compass: str, pattern: str, *others: str) -> Column:
    affixed = [f"{axis} {word}" for word in ("coordinate", "coord", "position", "pos", "location", "utm")]
    prefixed = [
        f"{word} {axis}" for word in ("utm", "point", "pos", "position", "coord", "turbine", "layout")
    ]
    plain = [f"{compass}ing", compass, f"utm {compass}ing", f"utm {compass}", f"utm {compass[0]}"]
    named_system = rf"^{axis}[\s_-]*(?:\(\w+\)\s*)?(?:[ck]oord|utm|etrs|euref|wgs84.utm|l93|rd\b|lambert)"
    return Column(
        axis,
        (*plain, *affixed, *prefixed, *others),
        METRES,
        pattern=rf"{compass}ing|{named_system}|{pattern}",
        unless=NO_POSITION,
        topic=ABOUT_POSITIONS,
    )


def _geographic(name: str, positive: str, negative: str, pattern: str, *synonyms: str) -> Column:
    def parse(cell: str) -> float:
        """Degrees, minutes and seconds, with a sign or a letter before or after them."""
        parts = SEXAGESIMAL.fullmatch(cell.upper().replace(",", "."))
        side = parts[1] + parts[6] if parts else "?"
        if not parts or side not in ("", "-", positive[0].upper(), negative[0].upper()):
            return math.nan
        minutes, seconds = float(parts[3] or 0), float(parts[4] or 0)
        angle = float(parts[2] + (parts[5] or "")) + minutes / 60 + seconds / 3600
        if max(minutes, seconds) >= 60:
            return math.nan
        return -angle if side in ("-", negative[0].upper()) else angle

    sides = {
        f"{unit} {word}".strip(): sign
        for side, sign in ((positive, 1.0), (negative, -1.0))
        for unit in ("°", "deg", "degree", "degrees", "")
        for word in (side[0].upper(), side)
    }
    # A header such as (E/W) names both sides, and so neither.
    both = {f"{unit}{positive[0]}/{negative[0]}": 1.0 for unit in ("°", "deg", "")}
    return Column(name, synonyms, DEGREES | sides | both, pattern, unless=NO_POSITION, parse=parse)


X = _projected("x", "east", r"rechtswert|ostwert|utm.?(?:ost|east)|^[eö].koordinat", "xc", "ost", "øst")
Y = _projected("y", "north", r"hochwert|nordwert|utm.?(?:nord|north)|^n.koordinat", "yc", "nord")
LONGITUDE = _geographic(
    "longitude", "east", "west", r"longitud|l(?:ä|ae)ngengrad|længdegrad|(?<![a-z])lon(?![a-z])",
    "lon", "long", "lng", "lons", "longitudes", "xlong", "xlon", "long dd",
)  # fmt: skip
LATITUDE = _geographic(
    "latitude", "north", "south", r"latitud|breitengrad|breddegrad|(?<![a-z])lat(?![a-z])",
    "lat", "lats", "latitudes", "ylat",
)  # fmt: skip
HUB_HEIGHT = Column(
    "hub_height",
    ("t hh", "hh", "nabenhöhe", "nabenhoehe", "nabenhöhe der windenergieanlage", "navhøjde", "navhöjd",
     "ashoogte", "hauteur mat nacelle"),
    METRES,
    pattern=r"hub.?height",
)  # fmt: skip
DIAMETER = Column(
    "diameter",
    (
        "rotor diameter",
        "t rd",
        "rotordurchmesser",
        "rotordurchmesser der windenergieanlage",
        "diametre rotor",
    ),
    METRES,
    pattern=r"rotor.?diam",
)
STATUS = Column(
    "status",
    ("betriebs-status", "einheit betriebsstatus", "development status", "operational status", "etat", "état"),
    pattern=r"statu[st]|^(?:estado|stato|situação|tila)$",
)
REMOVAL_DATE = Column(
    "decommissioned",
    ("dato for afmeldning", "date of decommissioning", "decommissioning date", "d year", "nedmonterad",
     "datum endgueltige stilllegung", "datum der endgültigen stilllegung"),
)  # fmt: skip
