"""The flow model of a windIO system, as the `wake` section of a config.

The schema's wake expansion is k_a + k_b × turbulence. foxes and older WIFA read k_a × turbulence + k_b.
"""

from typing import Any

import numpy as np

from wflo_mpi.formats.windio.document import Node, unsettled

DEFAULT_EXPANSION = 0.04  # the schema's
MOST_EXPANSION = 0.2  # a larger coefficient can only be the one that multiplies the turbulence
EXPANSION_LAWS = {"niayifar": (0.003678, 0.3837), "turbopark": (0.0, 0.04)}
START_WIDTHS = {"bastankhah": 0.2, "niayifar": 0.2, "turbopark": 0.25}  # windIO's ceps
LINEAR = ("park2", "bastankhah", "niayifar")  # these also scale a wake by its turbine's waked speed
WAKE_SPEED = 9.0  # m/s: about where wakes cost the most energy


def typical_intensity(turbulence: Any) -> float:
    """Of a value of `wind.turbulence`; 0 if there is none."""
    if not isinstance(turbulence, dict):
        return turbulence or 0.0
    speed = turbulence.get("speed", [WAKE_SPEED])
    means = np.reshape(turbulence["intensity"], (-1, len(speed))).mean(axis=0)
    return float(np.interp(WAKE_SPEED, speed, means))


def wake_section(analysis: Node, turbulence: Any, is_case_study: bool, is_export: bool) -> dict[str, Any]:
    """windIO names a wake's shape. Its other keys tell apart the models that share one."""
    deficit, superposition, averaging, added = (
        analysis.optional(name)
        for name in ("wind_deficit_model", "superposition_model", "rotor_averaging", "turbulence_model")
    )
    if (name := deficit.value("name", None)) is None:
        refusal = f"{analysis.path}: names no wind_deficit_model; set wake.model, such as jensen"
        return {"model": unsettled(refusal, "jensen")}
    summed = superposition.value("ws_superposition", deficit.value("use_effective_ws", None) and "Linear")
    adds_turbulence = added.value("name", "None") != "None"
    if name == "Jensen":
        model = "park2" if summed == "Linear" else "jensen"
    elif name == "TurbOPark":
        model = "turbopark"
    elif name != "Bastankhah2014":
        return {"model": name}  # which the config's check refuses, unless an extending config replaces it
    elif added.data.get("name") == "CrespoHernandez":
        model = "niayifar"
    else:  # the case studies of IEA Wind Task 37 give no more than this name for their simplified form
        is_simplified = (is_case_study and not summed) or (is_export and summed == "Squared")
        model = "iea37" if is_simplified else "bastankhah"
    modelled: list[tuple[Node, str, Any]] = [
        (superposition, "ws_superposition", "Linear" if model in LINEAR else "Squared"),
        (deficit, "use_effective_ws", model in LINEAR),
        (analysis, "axial_induction_model", "1D"),
        (averaging, "background_averaging", "center"),
        *[(deficit, "ceps", START_WIDTHS.get(model))] * (model in START_WIDTHS),
        *[(averaging, "wake_averaging", "center")] * (model == "iea37"),
        *[(superposition, "ti_superposition", "Max")] * (model == "niayifar"),
    ]
    section: dict[str, Any] = {"model": model}
    if model != "iea37" and (over := averaging.value("wake_averaging", model == "jensen" and "grid")):
        section["overlap"] = "hub" if over == "center" else "area"
    if "wake_expansion_coefficient" in deficit or name == "Jensen":
        pair = deficit.optional("wake_expansion_coefficient")
        k_a, k_b = pair.number("k_a", DEFAULT_EXPANSION), pair.number("k_b", 0.0)
        is_ambient = pair.value("free_stream_ti", False) or not adds_turbulence
        if not (law := EXPANSION_LAWS.get(model)):
            section["k"] = _expansion(pair, k_a, k_b, turbulence, is_ambient)
        elif not np.allclose(sorted([k_a, k_b]), law, rtol=0.1):
            alike = alike_in_both_orders(*law, turbulence)
            modelled += (
                [] if np.allclose([k_a, k_b], alike) else [(pair, "k_a", law[0]), (pair, "k_b", law[1])]
            )
    if others := [(node, key, ours) for node, key, ours in modelled if node.value(key, ours) != ours]:
        found = "; ".join(f"{key} is {node.data[key]}, not {ours}" for node, key, ours in others)
        refusal = f"{deficit.place('name')} is {name}, but in a form that differs from {model}: {found}"
        section["model"] = unsettled(f"{refusal}. Set wake.model to {model}, or to another model", model)
    return section


def alike_in_both_orders(constant: float, per_turbulence: float, turbulence: Any) -> float:
    """The value for both k_a and k_b that gives the same expansion at the typical turbulence."""
    intensity = typical_intensity(turbulence)
    return (constant + per_turbulence * intensity) / (1 + intensity)


def _expansion(pair: Node, k_a: float, k_b: float, turbulence: Any, is_ambient: bool) -> float | str:
    intensity = typical_intensity(turbulence)
    k, swapped = round(k_a + k_b * intensity, 14), k_a * intensity + k_b
    found = f"{pair.place('k_a')} is {k_a:g} and k_b is {k_b:g}"
    if k_a == k_b or (k_b == 0 and k_a <= MOST_EXPANSION):
        return k
    if not k_a <= MOST_EXPANSION < k_b:
        return unsettled(
            f"{found}, which is an expansion of {k:.3g} by windIO's schema, and of {swapped:.3g} for foxes "
            "and WIFA, which swap the two; set wake.k to the one that is meant"
        )
    if intensity and is_ambient and not isinstance(turbulence, dict):
        return k
    typical = f", such as {k:.3g}" * bool(intensity)
    return unsettled(
        f"{found}, but an expansion that varies with turbulence is not modelled; set wake.k{typical}"
    )
