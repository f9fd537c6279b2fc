"""What a slow model gains as the judge, and how its calls spread over ranks.

    python benchmarks/evaluators.py gain --seeds 1 2 3       # Horns Rev, with PyWake's models as black boxes
    python benchmarks/evaluators.py ranks --ranks 1 16       # 64 calls of a function that sleeps

`gain` sets each run beside a search under the config's `jensen` alone, with the same seed and work. It needs
py_wake, and may run under mpirun. wflo-mpi has none of the last three models.
"""

import argparse
import functools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import wflo_mpi

SLEEPER = """
import time, wflo_mpi
def sleeper(xy):
    began = time.time()
    time.sleep({seconds})
    with open({log!r}, "a") as log:
        log.write(f"{{began}} {{time.time()}}\\n")
    return 400 + xy.std() / 1000
wflo_mpi.register_evaluator("sleeper", sleeper)
"""


def black_boxes() -> dict[str, Callable[..., float]]:
    import wake_peers
    from py_wake.deficit_models.noj import TurboNOJDeficit
    from py_wake.literature.gaussian_models import Blondel_Cathelain_2020, Zong_PorteAgel_2020
    from py_wake.superposition_models import SquaredSum
    from py_wake.turbulence_models import CrespoHernandez
    from py_wake.wind_farm_models import PropagateDownwind

    def turbo_noj(site: Any, turbines: Any) -> Any:
        return PropagateDownwind(site, turbines, TurboNOJDeficit(use_effective_ti=False), SquaredSum())

    def black_box(model: Any) -> Callable[..., float]:
        farm = model(*wake_peers.horns_rev()[:2])
        return lambda xy: float(farm.aep(*xy.T, wd=wake_peers.DIRECTIONS, ws=wake_peers.SPEEDS))

    models = {
        "niayifar": wake_peers.niayifar,
        "turbopark": wake_peers.turbopark,
        "super_gaussian": functools.partial(Blondel_Cathelain_2020, turbulenceModel=CrespoHernandez()),
        "turbo_noj": turbo_noj,
        "zong": Zong_PorteAgel_2020,
    }
    return {name: black_box(model) for name, model in models.items()}


def gain(options: argparse.Namespace) -> None:
    boxes = black_boxes()

    def optimize(seed: int, **changes: Any) -> wflo_mpi.Result:
        changes |= {"stop": {"work": options.work}, "islands.demes": options.demes}
        return wflo_mpi.optimize("horns_rev", seed=seed, overrides=changes)

    for seed in options.seeds:
        plain = optimize(seed)
        for name in options.models:
            wflo_mpi.register_evaluator(name, boxes[name])
            judged = optimize(seed, evaluator={"name": name, "calls": options.calls})
            if len(judged.history):  # only on rank 0
                print(
                    f"seed {seed}, {name}: {judged.summary['evaluator_aep_gwh']:.2f} GWh as the judge, and "
                    f"{boxes[name](plain.xy):.2f} for jensen's layout; steered by "
                    f"{judged.summary['evaluator_wakes'] or 'jensen'}",
                    flush=True,
                )


def ranks(options: argparse.Namespace) -> None:
    for count in options.ranks:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            log = folder / "calls.txt"
            (folder / "sleeper.py").write_text(SLEEPER.format(seconds=options.seconds, log=str(log)))
            config = {
                "extends": "iea37_16",
                "plugins": ["sleeper.py"],
                "evaluator": {"name": "sleeper", "calls": 64},
                "islands": {"demes": 4},
                "stop": {"work": 4000},
            }
            (folder / "config.yaml").write_text(json.dumps(config))
            command = [sys.executable, "-m", "wflo_mpi", "run", "config.yaml", "--out", "out"]
            began = time.time()
            subprocess.run(
                ["mpirun", "-n", str(count), *command], cwd=folder, check=True, capture_output=True
            )
            whole, times = time.time() - began, list(map(float, log.read_text().split()))
            summary = json.loads((folder / "out/summary.json").read_text())
            print(
                f"{count} ranks: {len(times) // 2} calls in {max(times) - min(times):.1f} s, from the first "
                f"start to the last end; {whole:.1f} s in all; value {summary['value']!r}",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["gain", "ranks"])
    parser.add_argument("--models", nargs="+", default=["niayifar", "turbopark", "super_gaussian"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument("--calls", type=int, default=100)
    parser.add_argument("--work", type=float, default=16000)
    parser.add_argument("--demes", type=int, default=4)
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 16])
    parser.add_argument("--seconds", type=float, default=10.0, help="of one call's sleep")
    options = parser.parse_args()
    {"gain": gain, "ranks": ranks}[options.what](options)
