"""Damaged copies of every kind of table, wind and turbine end in a result or an InputError, nothing else."""

import gzip
import io
import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from wflo_mpi.config.schema.turbine import TurbineSettings
from wflo_mpi.config.schema.wind import WindSettings
from wflo_mpi.config.turbine import load_turbine
from wflo_mpi.config.wind import load_wind
from wflo_mpi.errors import InputError, InputWarning
from wflo_mpi.formats.layouts import read_layout
from wflo_mpi.formats.windflo import read_scenario

CASES = Path(__file__).parents[1] / "cases"
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 25))
PIECES = [
    *re.split(" ", "0 -1 1e308 1e-320 99999999999999999999 nan inf -999 360 ² ٣ é km/h 80m 0m"),
    *re.split(" ", "speed direction A time flag height"),
    *"%°#[]()<>&*!:|;,.-\"'/ \n\t\0",
]


def case(name):
    return b"\n".join((CASES / name).read_bytes().split(b"\n")[:24])


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["x", "y"], [1, 2.5]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def records(**keys):
    return wind(partial_year=True, **keys)


def wind(**keys):
    return lambda path: load_wind(WindSettings(file=path, normalize=True, **keys), 100)


def turbine(**keys):
    return lambda path: load_turbine(TurbineSettings(file=path, diameter=80, hub_height=70, **keys)).power


POINT = "Site {} {} 0 100 8 2 0 2 250 80 200 750 90 210\n"
ANGLES = '<angle c="7" k="2" omega="0.04"/>' * 24
SAMPLES = {
    "series.csv": (case("tens-of-degrees/wind.csv"), records()),
    "components.csv": (case("era5-components/wind.csv"), records()),
    "flags.txt": (case("windpro-disabled-records/meteo.txt"), records(shear=0)),
    "logger.txt": (case("nrg-text-export/wind.txt"), records(shear=0)),
    "vortex.txt": (case("height-in-title/wind.txt"), records(shear=0.14)),
    "heights.srw": (case("srw-two-heights/wind.srw"), records(shear="fit")),
    "long.csv": (
        b"time,height,ws,sd,wd\n1,50,6,1,10\n1,90,7,1,20\n2,50,8,1,10\n2,90,9,1,0\n",
        wind(shear="fit"),
    ),
    "rose.csv": (case("twelve-compass-sectors/wind.csv"), wind()),
    "roses.csv": (b"dir,f,A 50m,A 90m,k,TI\n0,1,7,8,2,0.1\n180,3,8,9,2,0.1\n", wind(shear="fit")),
    "states.csv": (case("weighted-states/wind.csv"), wind()),
    "matrix.csv": (b"direction;8 m/s;12 m/s\n0;0,2;0,3\n90;0,1;0,4\n", wind()),
    "packed.csv.gz": (gzip.compress(case("era5-components/wind.csv"), mtime=0), records()),
    "a.lib": (
        b"Atlas\n2 2 2\n0 0.1\n50 150\n" + b"40 60\n7 8\n2 2\n8 9\n2 2\n" * 2,
        wind(roughness=0.03, shear="fit"),
    ),
    "a.tab": (b"Mast\n55 8 100\n2 1.0 0\n25 75\n1 200 0\n2 800 500\n4 0 500\n", wind()),
    "a.wrg": (("2 2 0 0 9\n" + "".join(POINT.format(x, y) for x in (0, 9) for y in (0, 9))).encode(), wind()),
    "curve.csv": (
        b"Cut-out 25 m/s\nmode,ws,Power (%),ct\n0,4,3,.8\n0,10,65,.7\n0,20,100,.1\n",
        turbine(rated_kw=2000),
    ),
    "models.csv": (b"turbine,ws,power\nA,4,60\nA,20,2000\nB,4,50\nB,20,900\n", turbine(name="A", ct=0.8)),
    "wide.csv": (b"ws,A 1.1,A 1.225,B\n4,50,60,9\n20,1800,2000,90\n", turbine(name="A", ct=0.8)),
    "library.csv": (b"turbine_type,3,4,10,25\nA,,6e4,13e5,2e6\nB,1,7,15,30\n", turbine(name="A", ct=0.8)),
    "a.wtg": (case("table-ends-before-cut-out/short.wtg"), turbine()),
    "floris.yaml": (
        b"rotor_diameter: 80\nhub_height: 70\npower_thrust_table:\n  wind_speed: [4, 25]\n"
        b"  power: [60, 2000]\n  thrust_coefficient: [0.8, 0.1]\n",
        turbine(),
    ),
    "layout.csv": (b"Farm\nname;Easting (ft);Northing (ft)\nT1;1.200,5;30\nT2;4;5\n", read_layout),
    "layout.xlsx": (workbook(), read_layout),
    "scenario.xml": (
        f"<WindField><Angles>{ANGLES}</Angles><Parameters><Width>9</Width><Height>9</Height></Parameters>"
        "</WindField>".encode(),
        read_scenario,
    ),
}


def damaged(data, rng):
    parts = re.findall(rb"[\w.]+|[^\w.]", data) if rng.random() < 0.8 else data.splitlines(keepends=True)
    for _ in range(rng.randint(1, 4)):
        index = min(rng.randrange(len(parts)), rng.randrange(len(parts)))  # headers matter most
        new = rng.choice([rng.choice(PIECES).encode(), rng.choice(parts), b"", rng.randbytes(1)])
        parts[index] = rng.choice([new, new, parts[index] + new])
    whole = b"".join(parts)
    return whole[: rng.randint(0, len(whole))] if rng.random() < 0.1 else whole


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_ends_in_a_result_or_an_input_error(tmp_path, name):
    (data, read), path, rng = SAMPLES[name], tmp_path / name, random.Random(name)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", InputWarning)
        path.write_bytes(data)
        read(str(path))
        for _ in range(ROUNDS):
            path.write_bytes(damaged(data, rng))
            try:
                result = read(str(path))
            except InputError:
                continue
            arrays = [result] if isinstance(result, np.ndarray) else getattr(result, "__dict__", {}).values()
            assert all(np.isfinite(array).all() for array in arrays), path.read_bytes()
