"""The migration from checkpoint format 2. The demes' states are migrated in `deme_states.py`."""

import copy
from typing import Any

# The endings of keys whose default has changed, or that bundled configs have gained. A resume may omit them.
NEW_DEFAULTS = ("islands.interval", "site.surface", "k", "noise.sound_power_dba", "noise.ground")
WAKE_DECAY = {"jensen": 0.075, "park2": 0.06}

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
    return document


def provenance(document: dict[str, Any], version: int) -> dict[str, Any]:
    kept = {key: value for key, value in document.items() if key != "released_inputs"}
    return kept | {"begun_with": {"wflo-mpi": document["versions"]["wflo-mpi"], "format": version}}
