"""The IEA Wind 2200-22 plant: the default search on two ranks, scored again with PyWake and shapely.

    python benchmarks/rowp2200.py FOLDER [--seconds 600] [--seed 1] [--out RUN]

FOLDER holds the plant as published/ and derived/; docs/results.md lists the files. If RUN holds a finished
run, that is scored and nothing is searched. The second score uses no code of wflo_mpi.
"""

import argparse
import csv
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
import xarray
import yaml
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.site import XRSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from routing import read_layout
from scipy.spatial.distance import pdist
from timing import run_search, show
from windIO import load_yaml

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cable_cases import check_network

PUBLISHED_CABLES, COUNTS = 101.048e6, (33, 33, 34)


def pywake_aep_gwh(system: dict, xy: np.ndarray) -> float:
    """With the authors' settings."""
    wind, turbine = system["site"]["energy_resource"]["wind_resource"], system["wind_farm"][0]["turbines"]
    names = {"Sector_frequency": "sector_probability", "Weibull_A": "weibull_a", "Weibull_k": "weibull_k"}
    rose = {theirs: ("wd", wind[name]["data"]) for theirs, name in names.items()}
    site = XRSite(xarray.Dataset(rose, coords={"wd": wind["wind_direction"]}), interp_method="linear")
    power, thrust = turbine["performance"]["power_curve"], turbine["performance"]["Ct_curve"]
    curves = PowerCtTabular(power["power_wind_speeds"], power["power_values"], "W", thrust["Ct_values"])
    model = Nygaard_2022(site, WindTurbine("22 MW", turbine["rotor_diameter"], turbine["hub_height"], curves))
    speeds = np.arange(3.0, 26.0)
    turbulence = np.interp(speeds, wind["wind_speed"], wind["turbulence_intensity"]["data"])
    return float(model(*xy.T, wd=np.arange(360.0), ws=speeds, TI=turbulence).aep().sum())


def show_lcoe(name: str, folder: Path, system: dict, cost: dict, xy: np.ndarray, cables: float) -> None:
    with xarray.open_dataset(folder / "published/bathymetry.nc") as grid:
        x, y = (xarray.DataArray(values, dims="turbine") for values in xy.T)
        depth = np.abs(grid["depth"].interp(x=x, y=y).values)
    foundations = np.interp(depth, cost["foundation"]["depth"], cost["foundation"]["price"]).sum()
    recovery = cost["discount_rate"] / (1 - (1 + cost["discount_rate"]) ** -cost["lifetime_years"])
    yearly = recovery * (cost["turbine"] * len(xy) + foundations + cables) + cost["operating_per_year"] * len(
        xy
    )
    aep_gwh = pywake_aep_gwh(system, xy)
    parts = f"{aep_gwh:.3f} GWh, monopiles {foundations / 1e6:.2f} M, cables {cables / 1e6:.2f} M"
    show(name, f"{yearly / aep_gwh / 1e3:.4f}", parts)


def checked_cables(system: dict, types: list, xy: np.ndarray, run: Path) -> float:
    """The price of a run's network, once it and the layout have been found to keep every rule."""
    with (run / "cables.csv").open() as file:
        columns = {name: values for name, *values in zip(*csv.reader(file), strict=True)}
    places = [
        farm["electrical_substations"][0]["electrical_substation"]["coordinates"]
        for farm in system["wind_farm"]
    ]
    price = check_network(columns, xy, [place["x"] + place["y"] for place in places], types)
    served_by = columns["to"]
    for _ in xy:
        served_by = [end if end.startswith("S") else served_by[int(end) - 1] for end in served_by]
    for number, (corners, count) in enumerate(
        zip(system["site"]["boundaries"]["polygons"], COUNTS, strict=True), 1
    ):
        zone, own = (
            shapely.Polygon(zip(corners["x"], corners["y"], strict=True)),
            xy[np.array(served_by) == f"S{number}"],
        )
        assert len(own) == count
        assert shapely.distance(zone, shapely.points(own)).max() < 1e-6
    assert pdist(xy).min() > 6 * 284 - 1e-6
    return price


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    folder = arguments.folder
    config, system = folder / "derived/rowp2200.yaml", load_yaml(folder / "published/wind_energy_system.yaml")
    settings = yaml.safe_load(config.read_text())
    with tempfile.TemporaryDirectory() as scratch:
        run = arguments.out or Path(scratch, "run")
        if not (run / "summary.json").exists():
            run_search(config, run, "--seed", arguments.seed, "--time-limit", arguments.seconds)
        summary, xy = json.loads((run / "summary.json").read_text()), read_layout(run / "layout.csv")
        cables = checked_cables(system, settings["cables"]["types"], xy, run)
    searched = f"{summary['aep_gwh']:.3f} GWh, {summary['search_seconds']:.0f} s on {summary['ranks']} ranks"
    show("LCOE as the run reports it", f"{summary['lcoe']:.4f}", searched)
    show_lcoe("LCOE by PyWake", folder, system, settings["cost"], xy, cables)
    published = read_layout(folder / "derived/recorded_layout.csv")
    show_lcoe(
        "the same for the published layout and cables",
        folder,
        system,
        settings["cost"],
        published,
        PUBLISHED_CABLES,
    )


if __name__ == "__main__":
    main()
