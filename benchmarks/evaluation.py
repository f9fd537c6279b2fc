"""Times one exact evaluation beside a peer's, for `speed.py`. It takes directions, seconds and models."""

import functools
import json
import statistics
import sys
from collections.abc import Callable

import numpy as np
import wake_peers
from peer_layouts import horns_rev
from runs import HERE, median_seconds, read_layout

import wflo_mpi

XY = read_layout(HERE / "horns_rev_layout.csv")


def pywake(model: str, directions: int) -> Callable[[], float]:
    # `aep` is PyWake's quickest way: it builds no result dataset.
    aep = functools.partial(getattr(wake_peers, model)(*wake_peers.horns_rev()[:2]).aep, *XY.T)
    aep(wd=[0, 1], ws=[9])  # to warm up
    return functools.partial(aep, wd=np.arange(directions) * 360 / directions, ws=wake_peers.SPEEDS)


def floris(directions: int) -> Callable[[], float]:
    from floris_peer import floris_model

    task = horns_rev(directions) | {"start": XY}
    model = floris_model(task, task["wind"]["speed"])

    def aep_gwh() -> float:
        model.run()
        return model.get_farm_AEP() / 1e9 * np.sum(task["wind"]["probability"])  # FLORIS rescales these to 1

    return aep_gwh


def compared(model: str, directions: int, seconds: float) -> list[float]:
    """Our seconds, the peer's, and the relative difference of the AEPs."""
    jensen = {"model": "jensen", "k": 0.04}
    wake = {"jensen": jensen, "floris": jensen | {"overlap": "hub"}}.get(model, {"model": model})
    keys = {"wake": wake, "wind.turbulence": 0.1, "wind.directions": directions}
    evaluate = functools.partial(wflo_mpi.load_problem("horns_rev", overrides=keys).evaluate, XY)
    peer = floris(directions) if model == "floris" else pywake(model, directions)
    gwh, ours, theirs, answers = evaluate().aep_gwh, [], [], []
    while sum(theirs) < seconds:  # in turns, so that both meet the same state of the machine
        ours.append(median_seconds(evaluate, seconds / 20))
        theirs.append(median_seconds(lambda: answers.append(peer()), seconds / 20))
    return [statistics.median(ours), statistics.median(theirs), abs(float(answers[0]) / gwh - 1)]


if __name__ == "__main__":
    print(
        json.dumps({model: compared(model, int(sys.argv[1]), float(sys.argv[2])) for model in sys.argv[3:]})
    )
