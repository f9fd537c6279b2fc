"""What the text above a table says: a legend of its columns, units, heights and other figures."""

import re
from collections.abc import Sequence

from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.units import BRACKETED, FOOT, heights_in, units_in

FIGURE = r"(-?\d{1,4}(?:[.,]\d+)?)(?![\d:/-])"
# Short spellings that in running text are more often something else.
AMBIGUOUS = {"ms", "kn", "kt", "fts", "cms", "msec", "fps", "nm", "mm", "mi", "dd", "w", "e", "n", "s"}
OTHER_SENSOR = re.compile(r"^(?!.*(?:wind|speed)).*(?:temperat|pressure|humid|density)", re.IGNORECASE)
CHANNEL = re.compile(r"^\W*channel\W*(\d+)\W*$", re.IGNORECASE | re.MULTILINE)


def legends(title: str, names: Sequence[str]) -> list[str]:
    """What the title says of each header: on a line that begins with it, or in a list of channels."""
    parts = CHANNEL.split(title)
    channels = {int(number): _sensor(text) for number, text in zip(parts[1::2], parts[2::2], strict=True)}
    lines = [line.lstrip("#*!\"' \t") for line in title.split("\n")]
    found = []
    for name in (BRACKETED.sub("", name).strip() for name in names):
        if channel := re.match(r"ch(?:annel)?\W?(\d{1,4})", name, re.IGNORECASE):
            found.append(channels.get(int(channel[1]), ""))
            continue
        rests = (line[len(name) :] for line in lines if name and line.startswith(name))
        # A code such as WS50M may be followed by a mere space, but a word may just begin a sentence.
        gap = r"\s*[:=]\s*|\s{2,}|\t|\s+-\s+" + r"|[\s,;]+" * name.isupper()
        found.append(next((rest[m.end() :] for rest in rests if (m := re.match(gap, rest))), ""))
    return found


def _sensor(block: str) -> str:
    entries = re.findall(r"^\W*(type|description|height|units)\b[\s:;,]*(.*)", block, re.I | re.M)
    said = {key.casefold(): value.strip(' \t,;"') for key, value in reversed(entries)}
    if re.fullmatch(FIGURE, height := said.get("height", "")):
        english = re.search(r"mph", said.get("units", ""), re.IGNORECASE)
        said["height"] = "" if english else f"{height} m"  # such a logger may count in feet
    said["description"] = re.sub("(?i)max(imum)?", "", said.get("description", ""))  # a make of anemometer
    return ", ".join(filter(None, (said.get(key) for key in ("type", "description", "height", "units"))))


def units_in_title(title: str, column: Column) -> list[float]:
    """The factors of the different units that the title mentions for a column."""
    lines = [line for line in title.split("\n") if re.search(column.topic or "", line.casefold())]
    if column.topic:  # a distance or a rating on such a line says nothing of the column
        lines = [re.sub(r"(?<!in )(?<![\w.,])\d[\d.,]* ?[^\s\d]+", "", line[:1000]) for line in lines]
    factors = {
        round(factor, 12): factor
        for line in lines[:1000]
        for unit, factor in units_in(line[:1000], column.units)
        if unit not in AMBIGUOUS or re.search(rf"(?:\bin|units?\W*|[(\[]) ?{unit}\b", line.casefold())
    }
    return sorted(factors.values())


def figures(title: str, name: str) -> list[tuple[float, str]]:
    """The numbers that follow a name, as in `Hub-Height=164` or `Diameter (m): 80`, each with its unit."""
    pattern = rf"(?:{name})\s*(?:[(\[]([^)\]]*)[)\]])?[\s:=,;\"]*(?:of\s+)?{FIGURE}[ \t,;]*([a-z/]*)"
    found = re.findall(pattern, title.casefold())
    return [(float(number.replace(",", ".")), before or after) for before, number, after in found]


def lengths(title: str, name: str) -> list[float]:
    return [number * (FOOT if re.match(r"f(?:ee)?t\b", unit) else 1) for number, unit in figures(title, name)]


def heights_in_title(title: str) -> list[float]:
    """The heights of measurement that a title states. Those of the ground or of a mast are something else."""
    others = r"(?:asl|terrain|tower|mast|station|site|ground|displacement|base|tip|wave|stations|gelände)"
    title = "\n".join(line for line in title.split("\n") if not OTHER_SENSOR.search(line))
    text = re.sub(
        rf"{others}[ _-]?(?:height|höhe)|(?:height|höhe) (?:above sea|asl|amsl|ü)", "", title.casefold()
    )
    text = re.sub(
        r"\d+ ?(?:m|ft|met(?:er|re)s) (?:resolution|grid|a\.?m?\.?s\.?l|above (?:mean )?sea)", "", text
    )
    found = set(lengths(text, r"height(?: above ground(?: level)?| agl)?|höhe|hauteur|altura|\bz(?= ?=)"))
    length = r"[\d.,]+ ?(?:m|ft|feet|met(?:er|re)s?)\b"
    # The last form opens windPRO's exports.
    phrases = rf"(?:\bat|@|wind speeds?) ?{length}\S*"
    phrases += rf"|{length} (?:a\.?g\.?l|above ground|height|hub)|^\W*{length} - "
    found.update(h for phrase in re.findall(phrases, text, re.MULTILINE) for h in heights_in(phrase))
    return sorted(height for height in found if 0 < height <= 1000)
