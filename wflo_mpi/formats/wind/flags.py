"""The columns by which a time series marks its bad records."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from wflo_mpi.errors import InputError, note, warn
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.table import Table, named_index
from wflo_mpi.formats.tables.units import BRACKETED, HEIGHT, squash, words
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind.sensors import Mask

# The words of a flag's header that do not say which sensor it is about.
GENERAL = re.compile(
    r"flag(?:s|ged)?|status|quality|control|code|disabled|enabled|exclu(?:ded?|sion)|(?:in)?valid(?:ity)?"
    r"|icing|iced?|errors?|reject(?:ed)?|suspect|data|sample|record|time|stamp|q[ac]|^is|^ok$|^bad$|^good$"
)
MARKS_GOOD = re.compile(r"(?<!in)valid|enabled|\bok\b|\bgood\b")
MARKS_BAD = re.compile(r"disabled|exclu|invalid|\bic(?:ed?|ing)\b|error|reject|suspect|\bbad\b|flagged")
NO = {"0", "false", "no", "n", "f", "none", "nein", "falsch"}
YES = {"1", "true", "yes", "y", "t", "x", "ja", "wahr"}
GOOD = {"ok", "good", "valid", "pass", "passed", "normal", "g", "v", "enabled", "approved", "unflagged data"}
BAD = re.compile(r"bad|invalid|\bic(?:e|ed|ing)\b|error|fault|fail|disabled|exclu|reject|suspect|missing|^m$")
MOST_CODES = 40


def unflagged(table: Table, used: Sequence[int], decided: Collection[str]) -> Mask:
    """The records that no flag of the `used` columns marks as bad. `wind.where` has `decided` some flags."""
    keep = np.ones(len(table), bool)
    skipped = {*used, *(named_index(table.heading, name, "wind.where", table.path) for name in decided)}
    # In airports' records, `valid` heads the time stamps.
    flags = [i for i in table.candidates[wind.FLAG] if i not in skipped and ":" not in table.cells[i][0]]
    honoured = []
    for index in flags:
        concerns = _concerns(table, index, used)
        if concerns is False:
            continue
        header, codes = table.headers[index], {cell: _code(cell) for cell in set(table.cells[index])}
        counts = Counter(codes[cell] for cell in table.cells[index])
        bad = _bad_codes(header, counts) if concerns else None
        if bad is None and len(counts) > 1:
            warn(
                f"{table.path}: {header!r} looks like a flag, but what its values "
                f"{listed(sorted(repr(code) for code in counts)[:8])} say of the wind is not known, so all "
                "records are kept; list the good values under its header in wind.where"
            )
        elif bad:
            keep &= [codes[cell] not in bad for cell in table.cells[index]]
            honoured.append(f"{header!r} ({listed(sorted(code or 'empty' for code in bad)[:8])})")
    if honoured:
        found = f"{np.sum(~keep):,} of {len(keep):,} records that are flagged by {' and '.join(honoured)}"
        remedy = "to keep others, list the good values under the flag's header in wind.where"
        if not keep.any():
            raise InputError(f"{table.path}: nothing is left without the {found}; {remedy}")
        warn(f"{table.path}: dropped {found}; {remedy}")
        note(table.path, flagged_records=f"{np.sum(~keep):,}")
    return keep


def _code(cell: str) -> str:
    return re.sub(r"(?<=\d)[.,]0*$", "", cell.strip().strip("'<>").casefold())


def _concerns(table: Table, index: int, used: Sequence[int]) -> bool | None:
    """Whether a flag is about the columns that are read; None if that cannot be told."""
    header = BRACKETED.sub("", table.headers[index])
    subject = GENERAL.sub("", squash(header))
    own = [GENERAL.sub("", squash(table.headers[i])) for i in used]
    if any(subject in name for name in own):
        return True
    others = [h for i, h in enumerate(table.headers) if i not in table.candidates[wind.FLAG]]
    if any(subject in GENERAL.sub("", squash(name)) for name in others):
        return False
    patterns = "|".join(filter(None, (wind.SPEED.pattern, wind.DIRECTION.pattern, "wind")))
    return True if re.search(patterns, header.casefold()) and not HEIGHT.search(header) else None


def _bad_codes(header: str, counts: Counter[str]) -> set[str] | None:
    """None if the codes' meaning cannot be told."""
    said, codes = " ".join(words(header)), set(counts)
    if len(codes) > MOST_CODES:
        return None
    if MARKS_BAD.search(said) or re.search("(?:data|sample)status", squash(header)):
        return codes - NO - GOOD - {""}  # windPRO's status is 0 for a good record
    if MARKS_GOOD.search(said) and codes <= NO | YES | {""}:
        return codes - YES if codes & YES else codes & NO
    named_bad = {code for code in codes if BAD.search(code)}
    if codes - named_bad <= GOOD | {""}:
        return named_bad
    # A flag that is mostly down marks the exceptions. A status or a quality of 0 may mean either.
    lowered = codes & (NO | GOOD | {""})
    if (
        re.search(r"flag|\bq[ac]\b|status", said)
        and 2 * sum(counts[code] for code in lowered) > counts.total()
    ):
        return codes - lowered
    return named_bad or None
