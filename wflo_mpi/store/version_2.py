"""The migration from checkpoint format 2. The demes' states are migrated in `deme_states.py`."""

import copy
import itertools
from collections.abc import Iterator
from typing import Any

WAKE_DECAY = {"jensen": 0.075, "park2": 0.06}
# By the ending of a key whose default has changed: the earlier defaults. A migrated config states them.
OLD_DEFAULTS: dict[str, tuple[Any, ...]] = {
    "islands.interval": (1, 20),
    "islands.topology": ("ring",),
    "k": tuple(WAKE_DECAY.values()),
    "noise.sound_power_dba": (105.0,),
    "noise.ground": (0.5,),
    "no_data": ([],),
    "flip_y": (False,),
    "classes": (False,),
    "cables.leave_site": (True,),
}
GAINED = ("site.surface", "site.turn_wind")  # by bundled configs. They have no bearing on a migrated run

# The parts of a farm and their fields.
FIELDS = {
    "Farm": "site wind turbine existing start receptors other_types type_names choices existing_types "
    "start_types substation cables turbulence",
    "Site": "boundary buildable exclusions crs zones setback wind_turn rasters",
    "Circle": "x y radius",
    "Exclusion": "name geometry setback blocks_cables",
    "Zone": "name geometry count substation",
    "Raster": "key values known west south width height column least most needs_data prices",
    "Turbine": "diameter hub_height power thrust name speed_up sound_power_dba price",
    "Curve": "speed value",
    "CubicPower": "coefficient origin cut_in rated_speed cut_out",
    "Receptors": "names xy height limit_dba area",
    "CableSystem": "types substations free max_feeders",
    "CableType": "turbines price_per_m name cross_section_mm2",
    "StateTable": "direction speed probability",
    "WeibullSectors": "direction frequency scale shape",
    "BinnedSectors": "direction speed_edges probability",
    "ResourceGrid": "x y direction frequency scale shape",
    "Turbulence": "direction speed intensity",
}


def config(document: dict[str, Any]) -> dict[str, Any]:
    """States what the old defaults were, wherever today's would give another result."""
    document = copy.deepcopy(document)
    for wake in document["wake"] if isinstance(document["wake"], list) else [document["wake"]]:
        if wake["model"] in WAKE_DECAY and wake.get("k") is None and wake.get("roughness") is None:
            wake["k"] = WAKE_DECAY[wake["model"]]
    if (
        (noise := document.get("noise"))
        and noise.get("spectrum") is None
        and noise["sound_power_dba"] is None
    ):
        noise["sound_power_dba"] = 105.0
    if document.get("cables"):
        document["cables"]["leave_site"] = True
    for raster in document["site"].get("rasters", []):
        raster["classes"] = False
    return document


def is_no_change(key: str, stored: dict[str, Any], is_stated: bool) -> bool:
    """Whether a key can differ from a stored run's because the release does. `stored` has dotted keys."""
    if key == "wind.directions":  # a table of states had no use for it
        return "wind.states.direction" in stored
    if key in GAINED:
        return stored.get(key) is None
    defaults = (values for ending, values in OLD_DEFAULTS.items() if f".{key}".endswith(f".{ending}"))
    return not is_stated and stored.get(key) in next(defaults, ())


def readings(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Configs under which today's readers may give what the old ones gave. Only a digest can tell which."""
    wind, turbine = document["wind"], document["turbine"]
    options = [
        ("wind", {"partial_year": True}),
        ("wind", {"stuck": wind["stuck"] or "keep"}),
        ("wind", {"shear": wind["shear"] or 0.0}),
        ("site", {"turn_wind": document["site"]["turn_wind"] or False}),
    ]
    if turbine:  # its curves were not corrected
        density = turbine["air_density"] or 1.225
        options.append(("turbine", {"air_density": density, "reference_density": density}))
    for count in range(len(options) + 1):
        for chosen in itertools.combinations(options, count):
            reading = copy.deepcopy(document)
            for section, keys in chosen:
                reading[section] |= keys
            yield reading


def provenance(document: dict[str, Any], version: int) -> dict[str, Any]:
    kept = {key: value for key, value in document.items() if key != "released_inputs"}
    return kept | {"begun_with": {"wflo-mpi": document["versions"]["wflo-mpi"], "format": version}}
