"""The default search on public benchmarks, beside the best published results; and the README's picture."""

import io
import json
import statistics
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import rowp2200
from PIL import Image
from record_peers import pywake_aep_gwh
from runs import DATA, Runs, read_layout, table

import wflo_mpi
from wflo_mpi.measures.wake_models import energy_models
from wflo_mpi.plots.layouts import Panel
from wflo_mpi.plots.maps import SiteMap
from wflo_mpi.report.farm_sections import site_map
from wflo_mpi.report.page import render

PEERS = ("py_wake",)
PLANT = DATA / "plants/iea740"
CASE_STUDY_4 = "examples/plant/wind_energy_system/IEA37_case_study_4_wind_energy_system.yaml"
GECCO_BEST = (1.164422, 1.009290, 0.626867, 0.653560, 1.142309)  # × 10⁻³, Wilson et al. (2018)
MOSETTI_BEST = {"a": 1.54340, "b": 1.53078, "c": 0.84093}  # × 10⁻³
FIVE_OFFSETS = 0.1, 0.3, 0.5, 0.7, 0.9  # degrees: directions that no search has seen


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    config: object
    stop: dict[str, float]  # empty for the config's own
    published: str
    key: str = "aep_gwh"


def plant_from_sectors(folder: Path) -> Path:
    """The published problem, with the sectors in place of its table of 360 directions."""
    config = folder / "iea740.yaml"
    wind = {"file": str(PLANT / "published/Wind_Resource.yaml"), "interpolation": "linear"}
    wind |= {"speeds": list(range(4, 26)), "normalize": None}
    config.write_text(json.dumps({"extends": str(PLANT / "derived/rowp740.yaml"), "wind": wind}))
    return config


def all_cases(runs: Runs) -> list[Case]:
    study_4 = resources.files("windIO") / CASE_STUDY_4
    cases = [
        Case("iea37_16", "IEA37, 16 turbines", "iea37_16", {"seconds": 30}, "418,924; 424,132"),
        Case("iea37_36", "IEA37, 36", "iea37_36", {"seconds": 5}, "882,383"),
        Case("iea37_64", "IEA37, 64", "iea37_64", {"seconds": 10}, "1,526,475; 1,543,800"),
        Case("iea37_cs4", "IEA37 case study 4", study_4, {"seconds": 20}, "2,913,221"),
        Case("horns_rev", "Horns Rev, unseen", "horns_rev", {"seconds": 15}, "", "unseen_aep_gwh"),
    ]
    if runs.has(PLANT):
        title, plant = "IEA Wind 740-10, unseen", plant_from_sectors(runs.folder)
        cases.append(Case("iea740", title, plant, {"seconds": 10}, "3,429,730", "offset_aep_gwh"))
    for number, best in enumerate(GECCO_BEST if runs.has(DATA / "gecco") else (), start=1):
        scenario = DATA / f"gecco/scenario_{number}.xml"
        for name, stop in {"gecco": {"seconds": 5}, "budget": {"evaluations": 2000}}.items():
            cases.append(Case(f"{name}_{number}", f"GECCO {number}", scenario, stop, f"{best:.6f}", "value"))
    for letter, best in MOSETTI_BEST.items():
        name = f"mosetti_{letter}"
        cases.append(Case(name, f"Mosetti's case {letter}", name, {}, f"{best:.5f}", "value"))
    return cases


def offset_aep_gwh(problem: wflo_mpi.Problem, xy: np.ndarray) -> float:
    models = [energy_models(problem.config, problem.farm, offset)[0] for offset in FIVE_OFFSETS]
    return statistics.mean(model.mean_power(xy).sum() for model in models) * 8760 / 1e6


def confirmed(case: Case, summary: dict[str, Any]) -> float:
    """A run's figure, once its layout has been read back, found feasible and scored again."""
    problem, xy = wflo_mpi.load_problem(str(case.config)), read_layout(summary["folder"] / "layout.csv")
    again = problem.evaluate(xy)
    if not again.feasible or min(again.margins.values()) < 0 or again.value != summary["value"]:
        raise SystemExit(f"{summary['folder']}: {again.value}, {again.violations}, {again.margins}")
    if summary["evaluations"] + summary["moves"] > case.stop.get("evaluations", np.inf):
        raise SystemExit(f"{summary['folder']}: over the budget")
    figure = offset_aep_gwh(problem, xy) if case.key == "offset_aep_gwh" else summary[case.key]
    peer = pywake_aep_gwh(case.name, problem, xy, unseen=case.key == "unseen_aep_gwh")
    if peer is not None and abs(peer / figure - 1) > 1e-9:
        raise SystemExit(f"{summary['folder']}: {figure}, and by PyWake {peer}")
    return figure


def row(runs: Runs, case: Case, summaries: list[dict[str, Any]]) -> list[str]:
    figures = [1e3 * runs.kept(f"{one['folder'].name}/confirmed", confirmed, case, one) for one in summaries]
    form = ".6f" if case.key == "value" else ",.0f"
    budget = ", ".join(f"{value:,} {key}" for key, value in case.stop.items()) or "as bundled"
    median, low, high = (format(of(figures), form) for of in (statistics.median, min, max))
    return [case.title, budget, median, f"{low} to {high}" * (low != high), case.published]


def draw(run: Path, picture: Path) -> None:
    result = wflo_mpi.load_result(run)
    built = result.farm.start
    panels = [
        Panel("Horns Rev 1 as built", built, result.problem.evaluate(built)),
        Panel("Optimised", result.xy, result.evaluation),
    ]
    image = Image.open(io.BytesIO(render(site_map(SiteMap(result.farm, result.xy), panels))["png"]))
    image.convert("RGB").quantize(256).save(picture, optimize=True)  # a palette keeps the file small


def measure(runs: Runs) -> list[str]:
    cases, searches = all_cases(runs), {}
    for case in cases:
        stop = {
            key: runs.share * size if key == "seconds" else runs.scaled(size, 200)
            for key, size in case.stop.items()
        }
        searches[case.name] = case.config, {"stop": stop} if stop else {}
    found = runs.search(searches)
    draw(found["horns_rev"][0]["folder"], runs.folder / "horns_rev.png")
    rows = [row(runs, case, found[case.name]) for case in cases]
    return [table(["Case", "Budget", "Median", "Range", "Published"], rows), rowp2200.measure(runs)]
