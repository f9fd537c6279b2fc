"""The source papers' experiments, with their figures beside ours."""

import csv
import statistics
from collections import Counter
from typing import Any

import numpy as np
from runs import Runs, median, table

import wflo_mpi
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.study.statistics import wilcoxon

# Their table 2: the optimum in kW, their solver's seconds to it, and the best of their GA's three runs.
DUQUE = {
    1: (4992.88, 49, 4992.88),
    2: (4641.48, 164, 4641.48),
    3: (7523.41, 443, 7523.41),
    4: (7318.26, 2781, 7298.30),
    5: (12197.10, 8911, 12018.56),
    6: (11818.92, 18065, 11578.07),
    7: (16884.17, 60269, 16379.59),
}
# By turbine count, the best efficiency in per cent of any author in their tables 3 and 4, under WR1 and WR36.
KWONG = {
    15: (99.79, 96.69),
    20: (98.98, 95.37),
    25: (98.14, 93.78),
    30: (95.13, 91.87),
    35: (91.16, 90.53),
    39: (92.29, 89.85),
    40: (93.05, 89.09),
    45: (88.51, 88.16),
}
# Their tables 1 and 2: the mean and standard deviation in kW.
LUECKEHE = {
    "random start": (12923.81, 186.64),
    "constant, low T, 50 m": (13340.32, 123.44),
    "constant, high T, 50 m": (13173.90, 140.71),
    "constant, low T, 500 m": (13370.38, 111.74),
    "constant, high T, 500 m": (13049.68, 140.22),
    "adaptive, low T, 50 m": (13401.58, 132.44),
    "adaptive, high T, 50 m": (13402.24, 101.37),
    "adaptive, low T, 500 m": (13395.63, 123.92),
    "adaptive, high T, 500 m": (13337.86, 115.20),
    "constant": (13233.57, 183.49),
    "adaptive": (13384.33, 121.81),
}
# Their tables 3 and 4, and their remark on spacing alone: our keys, their greedy start, and their result.
MITTAL = {
    "1: random members have the best layout's count": ({}, "8, 1,360", "11, 1,943 (+43 %)"),
    "2: random members have any count": (
        {"demes.0.initialization": "any_count"},
        "8, 1,360",
        "11, 1,933 (+42 %)",
    ),
    "Spacing as the only constraint": ({"constraints": {}}, "", "14"),
}
NEIGHBORHOODS = [("von_neumann", 1), ("moore", 1), ("von_neumann", 2), ("moore", 2), ("moore", 4)]
UPDATES = ("synchronous", "random_order", "line_sweep")


def duque(runs: Runs) -> str:
    exact = {"demes": [{"algorithm": "exact"}], "stop": {"seconds": 60}}
    found = runs.search({f"duque_{n}": (f"duque_{n}", {}) for n in DUQUE}, ranks=1)
    proofs = runs.search({f"proof_{n}": (f"duque_{n}", exact) for n in DUQUE}, ranks=1, seeds=1)
    rows = []
    for n, (optimum, seconds, their_ga) in DUQUE.items():
        ours, [proof] = found[f"duque_{n}"], proofs[f"proof_{n}"]
        proved = f"{proof['value']:,.2f}" if proof["stopped_by"] == "converged" else "not proved"
        rows.append(
            [
                n,
                f"{optimum:,.2f}",
                f"{seconds:,}",
                proved,
                f"{proof['search_seconds']:.2f}",
                f"{their_ga:,.2f}",
            ]
            + [f"{min(run['value'] for run in ours):,.2f}", f"{median(ours, 'search_seconds'):.2f}"]
        )
    header = ["Instance", "Paper's optimum, kW", "Its time, s", "Our optimum, kW", "Our proof, s"]
    return table([*header, "Paper's GA, kW", "Our GA's worst seed, kW", "Its search, s"], rows)


def kwong(runs: Runs) -> str:
    winds, keys = ("kwong_wr1", "kwong_wr36"), {"objective": "aep", "stop": {"seconds": runs.share}}
    searches = {f"{wind}_{n}": (wind, keys | {"layout.turbines": n}) for n in KWONG for wind in winds}
    searches["front"] = "kwong_wr36", {"stop": {"seconds": 10 * runs.share}}
    found = {name: run for name, [run] in runs.search(searches, seeds=1).items()}
    rows = []
    for n, figures in KWONG.items():
        ours = (100 * found[f"{wind}_{n}"]["efficiency"] for wind in winds)
        rows.append([n, *(f"{percent:.2f}" for pair in zip(figures, ours, strict=True) for percent in pair)])
    front = wflo_mpi.load_result(found["front"]["folder"]).front.evaluations
    ends = (f"{100 * end.efficiency:.2f} % at {end.noise_dba:.1f} dB(A)" for end in (front[0], front[-1]))
    return (
        table(["Turbines", "WR1: paper, %", "WR1: ours, %", "WR36: paper, %", "WR36: ours, %"], rows)
        + f"\nWith 30 turbines under WR36, the front of energy against noise has {len(front)} layouts after "
        + f"{found['front']['search_seconds']:.0f} s. It runs from {' to '.join(ends)}.\n"
    )


def lueckehe(runs: Runs) -> str:
    keys, seeds = {"stop.generations": runs.scaled(100)}, runs.scaled(100, least=2)
    found = sorted(
        runs.bundled_study("annealing", keys, seeds).runs, key=lambda run: (run["variant"], run["seed"])
    )
    kw = {
        name: np.array([run["value"] for run in found if run["variant"].startswith(name)])
        for name in LUECKEHE
    }
    kw["random start"] = np.array(list({run["seed"]: run["start_value"] for run in found}.values()))
    ours = {name: (sample.mean(), sample.std(ddof=1)) for name, sample in kw.items()}

    def cells(figures: dict[str, tuple[float, float]], name: str) -> list[str]:
        mean, deviation = figures[name]
        return [f"{mean:,.0f} ± {deviation:.0f}", f"{100 * (mean / figures['random start'][0] - 1):.1f} %"]

    rows = [[name, *cells(LUECKEHE, name), *cells(ours, name)] for name in LUECKEHE]
    test = wilcoxon(kw["adaptive"], kw["constant"])
    winner = "adaptive" if test.effect_size > 0 else "constant"
    verdict = f"the {winner} distance better" if test.p_value < 0.05 else "no significant difference"
    return (
        table(["Setting", "Paper's mean ± std, kW", "Its gain", "Our mean ± std, kW", "Our gain"], rows)
        + f"\nEach setting has {seeds} seeds. Wilcoxon's test of the {len(kw['adaptive'])} pairs "
        + "with the same seed, temperature and first distance "
        + f"finds {verdict} (p = {test.p_value:.2g}).\n"
    )


def mittal(runs: Runs) -> str:
    searches = {
        f"mittal_{number}": ("mittal", keys | {"layout.compare_counts": 0})
        for number, (keys, *_) in enumerate(MITTAL.values(), start=1)
    }
    rows = []
    for name, found in zip(MITTAL, runs.search(searches, ranks=1).values(), strict=True):
        greedy = next(csv.DictReader((found[0]["folder"] / "cycles.csv").read_text().splitlines()))
        first, last = float(greedy["mean_power_kw"]), median(found, "mean_power_kw")
        counts = Counter(run["turbines"] for run in found).most_common()
        turbines = ", ".join(f"{count} on {seeds} of {len(found)}" for count, seeds in counts)
        ours = (
            f"{greedy['turbines']}, {first:,.0f}",
            turbines,
            f"{last:,.0f} ({100 * (last / first - 1):+.0f} %)",
        )
        rows.append([name, *MITTAL[name][1:], *ours])
    header = ["Case", "Paper's greedy start: turbines, kW", "Its result", "Our greedy start"]
    return table([*header, "Our turbines, by seeds", "Our median, kW"], rows)


def takeover(settings: dict[str, Any], tori: int) -> float:
    """The median generations until selection alone has filled a torus with its best first member."""
    settings |= {"algorithm": "cellular", "rows": 24, "columns": 24}
    settings |= {"crossover": {"rate": 0}, "mutation": {"rate": 0}}
    demes = create_demes(
        wflo_mpi.load_problem("mosetti_a", overrides={"demes": [settings]}), range(tori), tori
    )
    for deme in demes:
        deme.initialize()
        while (deme.population.rows[:, 1] > deme.population.best[1]).any():
            deme.advance(1)
    return float(statistics.median(deme.population.generation for deme in demes))


def gong(runs: Runs) -> str:
    rows = []
    for name, radius in NEIGHBORHOODS:
        rows.append([f"`{name}`, radius {radius}"])
        for update in UPDATES:
            settings = {"neighborhood": name, "radius": radius, "update": update}
            rows[-1].append(
                f"{runs.kept(f'{name}_{radius}_{update}', takeover, settings, runs.scaled(20)):g}"
            )
    return table(["Neighbourhood", *(f"`{update}`" for update in UPDATES)], rows)


def measure(runs: Runs) -> list[str]:
    return [paper(runs) for paper in (duque, kwong, lueckehe, mittal, gong)]
