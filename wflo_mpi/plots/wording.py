"""Numbers and names as pages and figures show them."""

import math
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from wflo_mpi.errors import first_few

MISSING = "–"
NEAR_BEST = 0.0025  # of the objective
UNITS = {"m": "m", "ms": "m/s", "gwh": "GWh", "mw": "MW", "kw": "kW", "dba": "dB(A)"}  # by a key's last word
HEADINGS = {  # of the keys whose own words do not serve
    "x": "East (m)",
    "y": "North (m)",
    "height": "Height (m)",
    **{f"p{chance}_gwh": f"P{chance} (GWh)" for chance in (50, 75, 90)},
    "lcoe": "LCOE (per MWh)",
    "noise_dba": "Noise (dB(A))",
    "external_wake_loss_gwh": "Loss to existing turbines' wakes (GWh)",
    "existing_aep_gwh": "Existing turbines' AEP (GWh)",
    "existing_loss_gwh": "Existing turbines' loss (GWh)",
    "row_bearing": "Row bearing (°)",
    "cross_bearing": "Second line of orientation (°)",
    "lane_width_m": "Narrowest lane (m)",
    "moved_turbines": "Turbines moved since the start",
    "longest_move_m": "Longest move since the start (m)",
    "flicker_hours": "Flicker (h a year)",
    "flicker_minutes": "Flicker (min a day)",
}
# By a key's last word. Other figures have five significant digits.
DECIMALS = {"x": 1, "y": 1, "m": 1, "ms": 2, "gwh": 3, "dba": 2, "hours": 1, "minutes": 0, "ratio": 3}
ROOT = r"(?:[A-Za-z]:[/\\]|\\\\|(?:file://)?/)"
# Within a sentence, a folder's name may have spaces only where the name of a file follows.
FOLDERS = re.compile(
    rf"(?<![^\s'\"=(\[{{,]){ROOT}(?:"
    r"(?:(?:(?!\.[A-Za-z]\w*\W? )[^/\\\n:;=])+(?<![ ('])[/\\])+(?=[^/\\\n:;]*\.[A-Za-z])"
    r"|(?:[^/\\\s]+[/\\])+(?=[^/\\\s])|(?=[\w-]+\.[A-Za-z]))"
)


def number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return MISSING
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"  # adding zero turns -0 into 0


def energy(gwh: float) -> str:
    return f"{gwh:,.{2 if gwh >= 10 else 3}f} GWh"


def money(amount: float) -> str:
    """In the currency of the config's prices, which it does not name."""
    if not 1e6 <= abs(amount) < math.inf:
        return number(amount, 4 if abs(amount) >= 1000 else 6)
    return f"{amount / 1e6:,.{1 if abs(amount) >= 1e7 else 2}f} M"


def is_money(key: str) -> bool:
    return key.rpartition("_")[2] in ("cost", "npv", "budget")


def figure(key: str, value: Any) -> str:
    """The value of a key of the summary, or of a table's column. `heading` has its unit."""
    if value is None or not (isinstance(value, str) or math.isfinite(value)):
        return MISSING
    if isinstance(value, str | Integral):
        return str(value)
    if key in ("wake_loss", "capacity_factor"):
        return percent(value, 2)
    if (decimals := DECIMALS.get(key.rpartition("_")[2])) is not None:
        return f"{value:.{decimals}f}"
    return money(value) if is_money(key) else number(value, 5)


def percent(share: float | None, decimals: int = 1, signed: bool = False) -> str:
    return MISSING if share is None else f"{100 * share:{'+' if signed else ''}z.{decimals}f} %"


def span(low: float | None, high: float | None, digits: int = 6) -> str:
    return MISSING if low is None or high is None else f"{number(low, digits)} to {number(high, digits)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def near_best(counts: Sequence[dict[str, Any]]) -> str:
    """Of the rows of `counts.csv`: which turbine counts do about as well as the best."""
    if counts[0]["behind"] is None:
        return "The best value is 0, so no other is a share of it."
    least = min(row["behind"] for row in counts)
    near = [row["turbines"] for row in counts if row["behind"] <= least + NEAR_BEST]
    if len(near) == 1:
        return f"No other count came within {percent(NEAR_BEST, 2)} of {counted(near[0], 'turbine')}."
    named = f"{near[0]} to {near[-1]}" if near[-1] - near[0] < len(near) else ", ".join(map(str, near))
    return f"{named} turbines lie within {percent(NEAR_BEST, 2)} of the best."


def edge_of_range(turbines: int, fewest: int, most: int | None) -> str:
    """Empty unless the best count is one at which `layout.turbines` ends its range."""
    if fewest == most or not (turbines == most or turbines == fewest > 1):
        return ""
    edge, beyond = ("most", "more") if turbines == most else ("fewest", "fewer")
    return (
        f"The best count, {turbines:,}, is the {edge} that layout.turbines allows, so {beyond} turbines may "
        "do better."
    )


def since_start(summary: dict[str, Any]) -> str:
    """Empty unless the turbines of `layout.start` have names or bounds."""
    if (moved := summary.get("moved_turbines")) is None:
        return ""
    text = f"Since the start, {counted(moved, 'turbine') if moved else 'no turbine'} moved"
    text += f", by up to {summary['longest_move_m']:,.1f} m." if moved else "."
    for change in ("added", "removed"):
        if names := summary[f"{change}_turbines"]:
            text += f" {capitalised(change)}: {first_few([label(name) for name in names])}."
    return text


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def heading(key: str) -> str:
    """A key of the summary or a table's column, in words: `moved_m` is "Moved (m)"."""
    *words, last = key.split("_")
    unit = UNITS.get(last, "") if words else ""
    words += [] if unit else [last]
    return HEADINGS.get(key) or with_unit(capitalised(" ".join(map(objective_name, words))), unit)


def objective_name(name: str) -> str:
    return name.upper() if name in ("aep", "lcoe", "npv") else label(name.replace("_", " "))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def without_folders(text: str) -> str:
    """Pages and exports are passed on, so an absolute path in a sentence keeps only its last part."""
    return FOLDERS.sub("", text)


def without_paths(data: Any) -> Any:
    """Likewise for plain data, in which a text may be one path, or KEY=path."""
    if isinstance(data, dict):
        return {without_paths(key): without_paths(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [*map(without_paths, data)]
    if not isinstance(data, str):
        return data
    return without_folders(re.sub(rf"^([\w.-]+=)?{ROOT}(?:.*[/\\])?(?=[^/\\])", r"\1", data))


def label(text: str, width: int = 44) -> str:
    """A user's text on one line of a figure. A long one loses its middle: names often differ at the end."""
    line = "".join(letter if letter.isprintable() else " " for letter in without_folders(text))
    return line if len(line) <= width else f"{line[: width // 2 - 1]}…{line[-(width // 2) :]}"
