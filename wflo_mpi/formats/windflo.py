"""A scenario of the GECCO wind farm layout competition (WindFLO XML), as a config."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import FASTEST_WIND
from wflo_mpi.formats.xml_file import read_xml, xml_number

SECTORS, SECTOR_WIDTH = 24, 15.0


def read_scenario(path: str | Path) -> dict[str, Any]:
    """The competition fixes the turbine, the wake and the objective; a file holds the site and the wind."""
    root = read_xml(path)
    if root.tag != "WindField":
        raise InputError(f"{path}: the root element is <{root.tag}>; a WindFLO scenario has <WindField>")
    width, height = (
        xml_number(root.findtext(f"Parameters/{name}"), f"{path}: <{name}> in <Parameters>", 1e-3)
        for name in ("Width", "Height")
    )
    obstacles = enumerate(root.findall("Obstacles/obstacle"), start=1)
    return {
        "site": {
            "boundary": _rectangle(0.0, 0.0, width, height),
            "exclusions": [_obstacle(element, f"{path}: obstacle {number}") for number, element in obstacles],
        },
        "wind": {"sectors": _sectors(root.findall("Angles/angle"), path), "normalize": False},
        "turbine": _turbine(),
        "wake": {"model": "gecco"},
        "layout": {"turbines": "free", "min_spacing": "4D"},
        "objective": "cost_of_energy",
    }


def _turbine() -> dict[str, Any]:
    # The linear law is only ever read at the middles of the bins from 3.5 to 14 m/s. There is no cut-out.
    first, last = 3.75, 13.75
    curve = {
        "speed": [first, last, 14.0, FASTEST_WIND],
        "power_kw": [140.86 * first - 500, 140.86 * last - 500, 1500.0, 1500.0],
    }
    # The competition states no hub height, and its wake model uses none.
    return {"name": "GECCO 1.5 MW", "diameter": 77.0, "hub_height": 80.0, "ct": 0.8, "curve": curve}


def _sectors(angles: list[Element], path: str | Path) -> dict[str, list[float]]:
    if len(angles) != SECTORS:
        raise InputError(f"{path}: <Angles> holds {len(angles)} <angle> elements; a scenario has {SECTORS}")
    sectors: dict[str, list[float]] = {"direction": [], "frequency": [], "A": [], "k": []}
    for index, angle in enumerate(angles):
        where, start = f"{path}: angle {index + 1}", index * SECTOR_WIDTH
        if "theta" in angle.attrib and xml_number(angle.get("theta"), f"{where}: theta") != start:
            raise InputError(f"{where}: theta is {angle.get('theta')}; it must be {start:g}, in steps of 15")
        # The file's angles are where the wind blows to, anticlockwise from east.
        sectors["direction"].append((270 - start - SECTOR_WIDTH / 2) % 360)
        for key, name in (("frequency", "omega"), ("A", "c"), ("k", "k")):
            sectors[key].append(xml_number(angle.get(name), f"{where}: {name}", 0.0))
    return sectors


def _obstacle(element: Element, where: str) -> dict[str, Any]:
    names = ("xmin", "ymin", "xmax", "ymax")
    west, south, east, north = (xml_number(element.get(name), f"{where}: {name}") for name in names)
    if west >= east or south >= north:
        raise InputError(
            f"{where}: x runs from {west:g} to {east:g} and y from {south:g} to {north:g}; both must ascend"
        )
    return _rectangle(west, south, east, north)


def _rectangle(west: float, south: float, east: float, north: float) -> dict[str, Any]:
    return {"polygon": [[west, south], [east, south], [east, north], [west, north]]}
