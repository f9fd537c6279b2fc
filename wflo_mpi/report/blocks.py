"""What a page is made of. All text in these is plain text, never markup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from wflo_mpi.formats.yaml_file import dump_yaml
from wflo_mpi.plots.wording import without_paths

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wflo_mpi.plots.layers import Layer


@dataclass(frozen=True)
class Text:
    text: str
    alert: bool = False


class Card(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]


@dataclass(frozen=True)
class TextTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)  # the others hold numbers, and are set flush right
    folded: bool = False


@dataclass(frozen=True)
class Code:
    caption: str
    text: str
    folded: bool = False


def yaml_block(caption: str, data: Any, folded: bool = False) -> Code:
    return Code(caption, dump_yaml(without_paths(data)), folded)


@dataclass(frozen=True)
class Plot:
    name: str  # of its files
    caption: str
    draw: Callable[["Figure"], None]
    size: tuple[float, float] = (10.0, 4.0)  # inches; two plots of half this width share a row


@dataclass(frozen=True)
class Items:
    caption: str
    items: Sequence[str]
    alert: bool = False


class Shape(NamedTuple):
    areas: str  # path data
    lines: str
    points: list[list[float]]
    fill: str
    tip: str


class Sheet(NamedTuple):
    layer: "Layer"
    marker: str
    shapes: list[Shape]
    labels: list[tuple[str, list[float]]]


class Drawing(NamedTuple):
    width: float
    height: float
    sheets: list[Sheet]
    groups: dict[str, bool]  # whether each is shown at first
    losses: tuple[float, float] | None = None  # at the ends of the colour scale, if it has one
    colours: Sequence[str] = ()


@dataclass(frozen=True)
class Map:
    """A map that the reader can zoom. `still` gives its files, for other uses."""

    drawing: Drawing
    name: str
    caption: str
    still: Plot | None = None


Block = Text | Cards | TextTable | Code | Plot | Items | Map


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: dict[str, list[Block]]  # by heading; an empty one is left out
    diagnostics: dict[str, list[Block]] = field(default_factory=dict)  # further sections, folded away
