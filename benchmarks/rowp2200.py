"""The IEA Wind 2200-22 plant: the default search, scored again with PyWake and shapely alone."""

import csv
from pathlib import Path

import numpy as np
import shapely
import xarray
import yaml
from cables import check_network
from py_wake.literature.turbopark import Nygaard_2022
from py_wake.site import XRSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular
from runs import DATA, Runs, read_layout, table
from scipy.spatial.distance import pdist
from windIO import load_yaml

PLANT = DATA / "plants/iea2200"
SECONDS = 60
PUBLISHED_CABLES, COUNTS = 101.048e6, (33, 33, 34)


def pywake_aep_gwh(system: dict, xy: np.ndarray, directions: int) -> float:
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
    return float(
        model(*xy.T, wd=np.arange(directions) * 360 / directions, ws=speeds, TI=turbulence).aep().sum()
    )


def figures(system: dict, cost: dict, xy: np.ndarray, cables: float, directions: int) -> list[float]:
    """The LCOE, the AEP in GWh, and the prices of monopiles and cables in millions."""
    with xarray.open_dataset(PLANT / "published/bathymetry.nc") as grid:
        x, y = (xarray.DataArray(values, dims="turbine") for values in xy.T)
        depth = np.abs(grid["depth"].interp(x=x, y=y).values)
    foundations = np.interp(depth, cost["foundation"]["depth"], cost["foundation"]["price"]).sum()
    capital = cost["turbine"] * len(xy) + foundations + cables
    recovery = cost["discount_rate"] / (1 - (1 + cost["discount_rate"]) ** -cost["lifetime_years"])
    yearly = recovery * capital + cost["operating_per_year"] * len(xy)
    aep_gwh = pywake_aep_gwh(system, xy, directions)
    return [yearly / aep_gwh / 1e3, aep_gwh, foundations / 1e6, cables / 1e6]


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


def measure(runs: Runs) -> str:
    if not runs.has(PLANT):
        return ""
    config, system = PLANT / "derived/rowp2200.yaml", load_yaml(PLANT / "published/wind_energy_system.yaml")
    settings, directions = yaml.safe_load(config.read_text()), runs.scaled(360, least=12)
    keys = {"stop": {"seconds": runs.share * SECONDS}, "wind.directions": directions}
    [summary] = runs.search({"iea2200": (config, keys)}, seeds=1)["iea2200"]
    run = summary["folder"]
    xy, published = read_layout(run / "layout.csv"), read_layout(PLANT / "derived/recorded_layout.csv")
    cables = checked_cables(system, settings["cables"]["types"], xy, run)
    rows = []
    for title, name, plant in (
        ("Published layout and cables, by PyWake", "iea2200_published", (published, PUBLISHED_CABLES)),
        (f"wflo-mpi in {SECONDS} s, by PyWake", f"{run.name}/confirmed", (xy, cables)),
    ):
        values = runs.kept(name, figures, system, settings["cost"], *plant, directions)
        rows.append([title, *map(format, values, (".3f", ",.1f", ".2f", ".2f"))])
    rows.append(
        ["The same, as the run reports it", f"{summary['lcoe']:.3f}", f"{summary['aep_gwh']:,.1f}", "", ""]
    )
    return table(["", "LCOE, €/MWh", "AEP, GWh", "Monopiles, M€", "Cables, M€"], rows)
