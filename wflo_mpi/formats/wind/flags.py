"""The columns by which a time series marks its bad records."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from wflo_mpi.errors import InputError, warn
from wflo_mpi.formats.tables.column_names import listed
from wflo_mpi.formats.tables.table import Table, named_index
from wflo_mpi.formats.tables.units import BRACKETED, squash, words
from wflo_mpi.formats.wind import columns as wind
from wflo_mpi.formats.wind.series import Mask
from wflo_mpi.formats.wind.stamps import distinct_texts

# The words of a flag's header that do not say which sensor it is about.
GENERAL = re.compile(
    r"flag(?:s|ged)?|status|quality|control|code|disabled|enabled|exclu(?:ded?|sion)|(?:in)?valid(?:ity)?"
    r"|icing|iced?|errors?|reject(?:ed)?|suspect|data|sample|record|time|stamp|q[ac]|^is|^ok$|^bad$|^good$"
)
MARKS_GOOD = r"(?<!in)valid|enabled|\bok\b|\bgood\b"
MARKS_BAD = r"disabled|exclu|invalid|\bic(?:ed?|ing)\b|reject|\bbad\b|(?:data|sample) ?status"  # windPRO's
NO, YES = {"", "0", "false", "no", "n"}, {"1", "true", "yes", "y", "x"}
GOOD = {"ok", "good", "valid", "normal"}
MOST_CODES = 40  # a column with more values is no flag


def flagged(table: Table, sensors: Sequence[int], measured: Mask, decided: Collection[str]) -> Mask:
    """The records that a flag of the sensors marks as bad. `wind.where` has `decided` some flags.

    A flag that is the same for all the records that were `measured` only repeats what their gaps say.
    """
    bad = np.zeros(len(table), bool)
    skipped = {*sensors, *(named_index(table.heading, name, f"{table.path}: wind.where") for name in decided)}
    for index in table.candidates[wind.FLAG]:
        if index in skipped or _is_of_another(table, index, sensors):
            continue
        rows, texts = distinct_texts(table.values(index))
        codes = ["" if text == "nan" else re.sub(r"(?<=\d)[.,]0*$", "", text.strip("<>")) for text in texts]
        header, remedy = table.headers[index], "list the good values under its header in wind.where"
        if (marks := _bad_codes(" ".join(words(header)), set(codes))) is None and len(
            np.unique(rows[measured])
        ) > 1:
            raise InputError(
                f"{table.path}: {header!r} looks like a flag, but what its values "
                f"{listed(sorted(map(repr, codes)))} say of the wind is not known; {remedy}"
            )
        if marks:
            bad |= (own := np.isin(codes, list(marks))[rows])
            found = f"{own.sum():,} of {len(bad):,} records that {header!r} flags; to keep some, {remedy}"
            if bad[measured].all():
                raise InputError(f"{table.path}: nothing is left without the {found}")
            warn(f"{table.path}: dropped {found}")
    return bad


def _is_of_another(table: Table, index: int, sensors: Sequence[int]) -> bool:
    subject = GENERAL.sub("", squash(BRACKETED.sub("", table.headers[index])))
    named = {i for i, header in enumerate(table.headers) if subject in GENERAL.sub("", squash(header))}
    return named.isdisjoint(sensors) and bool(named - set(table.candidates[wind.FLAG]))


def _bad_codes(header: str, codes: set[str]) -> set[str] | None:
    """None unless the header or the codes say which are bad."""
    if len(codes) > MOST_CODES or any(re.search(r"\d:\d", code) for code in codes):  # `valid` may head stamps
        return set()
    if re.search(MARKS_BAD, header):
        return codes - NO - GOOD
    if re.search(MARKS_GOOD, header) and codes <= NO | YES:
        return codes - YES if codes & YES else codes - {""}
    if codes & GOOD:
        return codes - GOOD - {""}
    return None
