"""The time stamps of records, and the share of a year that each record stands for."""

import calendar
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflo_mpi.arrays import Floats
from wflo_mpi.errors import InputError, note
from wflo_mpi.formats.tables.cells import distinct
from wflo_mpi.formats.tables.column_names import Column
from wflo_mpi.formats.tables.table import Table
from wflo_mpi.formats.wind import columns as wind

HOUR, DAY = 3600, 86400  # seconds
THIN_MONTH = 1 / 3  # of its length, or of what the average month holds if that is less
DATE_FORMATS = "Y-m-d Ymd d-m-Y m-d-Y d-m-y m-d-y y-m-d d-b-Y d-b-y b-d-Y Y-b-d Y-m Ym m-Y b-Y b-y"
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
DATE = rf"(\d{{8}}|^\d{{6}}$|(?:\d+|(?:{MONTHS})[a-z]*)(?:[-/., ]+(?:\d+|[a-z]{{3,}})){{1,2}})(.*)"
COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?)?(?:\.0)?"
CLOCK = r"(\d\d?)(?:[:.h]?(\d\d))?(?:[:.]?(\d\d))?[.\d ]*([ap]m)?"


def stamps_of(table: Table, partial_year: bool) -> Floats | None:
    """In seconds since 1970, with NaN for a stamp that cannot be read. None if the records have no dates."""
    ranks = table.candidates[wind.TIME]
    times = {index: table.values(index) for index in sorted(ranks, key=ranks.__getitem__)}
    for index, cells in times.items():
        if (stamps := parse_stamps(cells)) is not None:
            others = [other for i, other in times.items() if i != index]
            return stamps if np.any(stamps % DAY > 0) else stamps + _time_of_day(table, others)
    if (days := _days_from_parts(table)) is not None:
        has_days = table.has(wind.DAY) or table.has(wind.DAY_OF_YEAR)  # else an hour may be a month's mean
        return days + _time_of_day(table, list(times.values())) * has_days
    for index, cells in times.items():
        if not partial_year and re.search(r"\w[-/. ]+\w+[-/. ]+\d", str(cells[0])):
            raise InputError(
                f"{table.path}: the dates under {table.headers[index]!r}, such as {cells[0]!r}, cannot be "
                "read. Write them as 2030-01-31 23:50, or set wind.partial_year to weigh all records alike"
            )
    if times or len(table.heading.rows) < 3 or ".srw" not in str(table.path).lower():
        return None
    year = re.search(r"\b(?:19|20)\d\d\b", table.title)  # such a file is hourly, from New Year
    return _seconds(np.datetime64(year[0] if year else "2001", "h") + np.arange(len(table)))


def parse_stamps(cells: NDArray) -> Floats | None:
    """None unless nine in ten are dates."""
    import pandas as pd

    if cells.dtype.kind == "M":
        return _seconds(cells)
    sample = next(filter(None, (str(cell).strip(" '") for cell in cells[len(cells) // 2 :])), "")
    if re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.Z]*", sample):
        stamps = _seconds(
            pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True, cache=False).tz_convert(None)
        )
        if not np.isnan(stamps).any():
            return stamps
    is_number = cells.dtype != object or re.fullmatch(r"\d+(?:[.,]\d+)?", sample)
    if is_number and not re.fullmatch(COMPACT, sample):
        texts = pd.Series(cells).astype(str).str.strip(" '").str.replace(",", ".")
        count = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        # Days as spreadsheets count them, and Unix time in seconds and in milliseconds.
        ranges = [(count > low) & (count < high) for low, high in ((2e4, 8e4), (3e8, 4e9), (3e11, 4e12))]
        stamps = np.select(ranges, [np.round((count - 25569) * DAY), count, count / 1000], np.nan)
    else:
        # A long series has few different dates and times of day, so each is parsed once.
        texts = cells.tolist()
        if re.match(r"\d{6}", sample):
            texts, cuts = [str(cell).strip(" '") for cell in texts], [8] * len(texts)
        else:
            cuts = [colon - 2 if (colon := text.find(":")) > 1 else 99 for text in texts]
        stamps = _dates([text[:cut] for text, cut in zip(texts, cuts, strict=True)])
        stamps += _clock([text[cut:] for text, cut in zip(texts, cuts, strict=True)])
    return stamps if np.isnan(stamps).mean() <= 0.1 else None


def _seconds(stamps: Any) -> Floats:
    return (np.asarray(stamps, "M8[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def distinct_texts(cells: Any) -> tuple[NDArray[np.intp], Any]:
    """Which of the different texts each cell is, and those texts as a pandas series."""
    import pandas as pd

    rows, values = distinct(cells)
    return rows, pd.Series([str(value).strip(" '").casefold().removesuffix(".0") for value in values])


def _dates(cells: list[str]) -> Floats:
    """Of the formats that fit most, the one in which time runs most steadily."""
    import pandas as pd

    rows, texts = distinct_texts(cells)
    parts = texts.str.extract(DATE).fillna("")
    codes, dates = distinct_texts(parts[0])
    dates = dates.str.replace(r"[-/., ]+", "-", regex=True).str.replace(
        r"(?<=[a-z]{3})[a-z]+", "", regex=True
    )
    forms = (re.sub(r"(\w)", r"%\1", form) for form in DATE_FORMATS.split())
    readings = (_seconds(pd.to_datetime(dates, format=form, errors="coerce")) for form in forms)
    best = min(readings, key=lambda days: (np.isnan(days).sum(), np.nansum(np.abs(np.diff(days)))))
    return (best[codes] + _clock(parts[1]))[rows]


def _clock(cells: Any) -> Floats:
    """Seconds since midnight; 0 for a cell that holds no time."""
    rows, times = distinct_texts(cells)
    if times.str.fullmatch(r"\d{4}").any():  # 930 is half past nine
        times = times.str.zfill(4)
    parts = times.str.extract(CLOCK)
    hour, minute, second = np.nan_to_num(parts[[0, 1, 2]].to_numpy(float)).T
    hour = np.where(parts[3].isna(), hour, hour % 12 + 12 * parts[3].isin(["pm"]))
    return (hour * HOUR + minute * 60 + second)[rows]


def _time_of_day(table: Table, others: list[NDArray]) -> Floats | float:
    if not table.has(wind.HOUR):
        clocks = (cells for cells in others if re.fullmatch(CLOCK, str(cells[-1]).strip(" '").casefold()))
        return next(map(_clock, clocks), 0.0)
    hour = table.found[wind.HOUR][0]
    has_minutes = hour + 1 in table.candidates[wind.MINUTE]
    return _clock(table.values(hour)) + (_clock(table.values(hour + 1)) / 60 if has_minutes else 0)


def _days_from_parts(table: Table) -> Floats | None:
    def part(column: Column, default: int) -> Floats:
        if not table.has(column):
            return np.full(len(table), float(default))
        return table.numbers_at(table.found[column][0], column, None, None, gaps=True)

    if not (table.has(wind.MONTH) or (table.has(wind.YEAR) and table.has(wind.DAY_OF_YEAR))):
        return None
    year = part(wind.YEAR, 2001)
    months = np.where(year < 100, year + 30, year - 1970) * 12 + part(wind.MONTH, 1) - 1
    known = np.abs(months) < 6000
    first = np.where(known, months, 0).astype(int).astype("M8[M]").astype("M8[D]").astype(float)
    days = first + part(wind.DAY if table.has(wind.MONTH) else wind.DAY_OF_YEAR, 1) - 1
    known &= np.abs(days - first) < 367
    return np.where(known, days * DAY, np.nan) if known.mean() >= 0.9 else None


def year_weights(stamps: Floats, speed: Floats, stuck: NDArray, source: str, partial_year: bool) -> Floats:
    """For records in order of time. Its month makes up for a speed of NaN, unless that is `stuck`."""
    _refuse_repeats(stamps, speed, source)
    duration = _durations(stamps)
    if duration[duration >= 23 * HOUR].sum() > 0.1 * duration.sum():
        raise InputError(
            f"{source}: has one record a day or fewer, and means over so long hide the strong winds that "
            "give the energy. Give wind.file records of some hours at most, or the Weibull A and k"
        )
    cut, duration = duration * stuck, duration * ~np.isnan(speed)
    day = (stamps // DAY).astype(int)
    dates = np.arange(day[0], day[-1] + 1).astype("M8[D]")
    period = "{} to {}".format(*dates[day[duration > 0][[0, -1]] - day[0]])
    note(source, period=period)
    months = dates.astype("M8[M]")
    month = (months.astype(int) % 12)[day - day[0]]
    held = np.bincount(month, duration, 12)
    spanned = np.arange(months[0], max(months[-1], months[0] + 11) + 2)
    days, number = np.diff(spanned.astype("M8[D]")).astype(float), spanned[:-1].astype(int) % 12
    length = DAY * np.bincount(number, days) / np.bincount(number)  # February's varies
    thin = held < THIN_MONTH * np.minimum(length, held.mean())
    names = ", ".join(calendar.month_name[index + 1] for index in range(12) if thin[index])
    if thin.sum() > 2 or (thin & np.roll(thin, 1)).any():
        if not partial_year:
            raise InputError(
                f"{source}: the usable records run from {period}, with few or none in {names}, and a "
                "season's wind differs from the year's. To let them stand for a year, set wind.partial_year"
            )
        share = np.minimum(held, length)
    else:
        note(source, filled_from_the_months_on_either_side=names or None)
        lacking = np.where(thin, length - held, 0)
        share = length - lacking + (np.roll(lacking, 1) + np.roll(lacking, -1)) / 2
    return duration * (share / np.maximum(held + np.bincount(month, cut, 12) * ~thin, 1e-9))[month]


def _refuse_repeats(stamps: Floats, speed: Floats, source: str) -> None:
    """Files that overlap repeat the wind too, and the clocks' change repeats only a few stamps."""
    repeats = np.sum((np.diff(stamps) == 0) & (np.abs(np.diff(speed)) > 0))
    if repeats > 0.01 * len(stamps) and (stamps % DAY).any():
        raise InputError(
            f"{source}: {repeats:,} of {len(stamps):,} records repeat a time stamp with another wind; "
            "choose one place or height with wind.where"
        )


def _durations(stamps: Floats) -> Floats:
    """A record reaches half way to its neighbours, but not across an outage. Equal stamps share theirs."""
    starts = np.flatnonzero(np.diff(stamps, prepend=-np.inf))
    gaps = np.diff(stamps[starts]) if len(starts) > 1 else np.array([float(HOUR)])
    lengths, counts = np.unique(gaps, return_counts=True)
    steps = lengths[(counts >= max(len(gaps) / 50, 3)) & (lengths <= DAY / 2)]
    odd = np.flatnonzero(~np.isin(gaps, steps))
    usual = np.median(np.pad(gaps, 4, "reflect")[odd[:, None] + np.arange(9)], axis=1)
    gaps[odd] = np.where(gaps[odd] > 3 * usual, usual, gaps[odd])
    reach = np.convolve(np.pad(gaps, 1, "edge"), [0.5, 0.5], "valid")[: len(starts)]
    sharing = np.diff(starts, append=len(stamps))
    return np.repeat(reach / sharing, sharing)
