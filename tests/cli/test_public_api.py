import inspect

import api_reference
import numpy as np
import pytest
from processes import ROOT, run_python

import wflo_mpi
from wflo_mpi.api import run_overrides

SHORT = {"stop": {"generations": 3}, "islands.demes": 2}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(wflo_mpi._MODULES) == wflo_mpi.__all__
    for name in wflo_mpi.__all__:
        assert getattr(wflo_mpi, name).__name__ == name
        assert getattr(wflo_mpi, name).__doc__
        assert f"`{name}" in manual
    with pytest.raises(AttributeError, match="optimise"):
        wflo_mpi.optimise  # noqa: B018


def test_the_reference_is_current_and_gives_every_parameter():
    page = api_reference.PATH.read_text(encoding="utf-8")
    assert page.endswith(api_reference.functions())
    for function in api_reference.FUNCTIONS.values():
        assert list(api_reference.parts(function)[1]) == [
            name for name in inspect.signature(function).parameters if name != "self"
        ]
    for kind in (wflo_mpi.Result, wflo_mpi.StudyResult):
        assert [name for name in dir(kind) if name.startswith("plot_") and f"`{name}(" not in page] == []


def test_an_evaluation_has_its_summarys_keys_as_attributes():
    cost = {"turbine": 3e6, "cable_per_m": 100, "discount_rate": 0.05, "lifetime_years": 20}
    result = wflo_mpi.load_problem("mosetti_a", overrides={"cost": cost}).evaluate([[100, 100], [100, 500]])
    assert {key: getattr(result, key) for key in result.summary()} == result.summary()
    assert (result.cost, result.cable_length_m) == (6.04e6, 400)
    assert not hasattr(result, "lcoee")


def test_importing_loads_nothing_heavy():
    assert run_python("-c", "import sys, wflo_mpi; print('numpy' in sys.modules)").stdout == "False\n"


def test_a_problem_comes_from_a_name_a_path_or_a_dict(tmp_path):
    (tmp_path / "own.yaml").write_text("extends: mosetti_a")
    for source in ("mosetti_a", tmp_path / "own.yaml", str(tmp_path / "own.yaml"), {"extends": "mosetti_a"}):
        assert wflo_mpi.load_problem(source).evaluate([[100, 100]]).mean_power_kw == pytest.approx(518.4)
    halved = wflo_mpi.load_problem("mosetti_a", overrides={"turbine.cubic.coefficient": 0.15})
    assert halved.evaluate([[100, 100]]).mean_power_kw == pytest.approx(259.2)


def test_a_seed_and_a_time_limit_win_over_overrides():
    changes = run_overrides({"seed": 3, "stop": {"stall": 5}, "stop.generations": 9}, seed=0, time_limit=2)
    config = wflo_mpi.load_problem("huang", overrides=changes).config
    assert config.seed == 0
    assert config.stop == type(config.stop)(seconds=2)


def test_python_and_the_command_line_give_the_same_layout(cli, tmp_path):
    xy = wflo_mpi.optimize("huang", out=tmp_path / "a", seed=4, overrides=SHORT).xy
    cli(
        "run", "huang", "--out", "b", "--seed", "4", *(f"--set={key}={value}" for key, value in SHORT.items())
    )
    np.testing.assert_array_equal(wflo_mpi.load_result(tmp_path / "b").xy, xy)


def test_a_rank_starts_no_threads_in_the_numerical_libraries_unless_asked(tmp_path):
    code = """if True:
        from wflo_mpi.cli.main import main
        main(["init"])
        import numpy, scipy.linalg, threadpoolctl
        print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})"""
    unset = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "")
    assert run_python("-c", code, env=unset).stdout.endswith("{1}\n")
    code += "; import os; print(os.environ['OMP_NUM_THREADS'], os.environ['OPENBLAS_NUM_THREADS'] or 'unset')"
    assert run_python("-c", code, env=unset | {"OMP_NUM_THREADS": "2"}).stdout.endswith("2 unset\n")
