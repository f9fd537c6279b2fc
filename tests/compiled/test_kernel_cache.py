import os

import processes

from wflo_mpi.compiled.fingerprint import fingerprint

# Prints a number from a small kernel, after a line for each kernel that had to be compiled.
SCRIPT = """
import os
from wflo_mpi.compiled import cache, rng
save = cache.KernelCache.save_overload
say = lambda line: os.write(1, f"{line}\\n".encode())
cache.KernelCache.save_overload = lambda self, *rest: (say(self.name), save(self, *rest))
say(rng.uniform(rng.new_stream(1)))
"""


def lines(folder, ranks=None, **variables):
    env = {"WFLO_MPI_CACHE": folder} | variables
    return processes.run_python("-c", SCRIPT, ranks=ranks, env=env).stdout.split()


def test_ranks_compile_once_and_each_processor_type_has_its_own_files(tmp_path):
    racing = lines(tmp_path, ranks=3)
    assert racing.count("wflo_mpi.compiled.rng.uniform") == 1
    *compiled, number = lines(tmp_path, NUMBA_CPU_NAME="generic")
    assert "wflo_mpi.compiled.rng.uniform" in compiled
    assert racing.count(number) == 3
    assert lines(tmp_path) == [number]
    for file in tmp_path.glob("*.kernel"):
        file.write_bytes(file.read_bytes()[:-100])
    assert lines(tmp_path) == [*compiled, number]


def test_the_first_compilation_says_so_and_a_later_run_is_silent(tmp_path):
    (tmp_path / "two.csv").write_text("x,y\n100,100\n100,500\n")
    command = ("evaluate", "mosetti_a", "two.csv")
    first, second = (
        processes.run_cli(*command, cwd=tmp_path, env={"WFLO_MPI_CACHE": tmp_path / "cache"})
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
    assert not list((tmp_path / "cache").glob("*.search.*"))


def run_in(folder, code):
    env = {"WFLO_MPI_CACHE": folder / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    return processes.run_python("-c", code, cwd=folder, env=env).stdout.split()


def test_a_changed_callee_is_seen_however_it_was_imported(tmp_path):
    header = "from wflo_mpi.compiled.jit import kernel\n"
    callers = {
        "relative": ("from .inner import value", "value()"),
        "exported": ("from package import value", "value()"),
        "dotted": ("import package.inner", "package.inner.value()"),
        "constant": ("from package import inner", "inner.NUMBER"),
    }
    (package := tmp_path / "package").mkdir()
    (package / "__init__.py").write_text("from package.inner import value\n")
    for name, (line, call) in callers.items():
        (package / f"{name}.py").write_text(f"{header}{line}\n@kernel\ndef call():\n    return {call}\n")
    code = f"from package import {', '.join(callers)}\nprint({', '.join(f'{n}.call()' for n in callers)})"
    for number in ("1.0", "2.0"):
        callee = f"{header}NUMBER = {number}\n@kernel\ndef value():\n    return NUMBER\n"
        (package / "inner.py").write_text(callee)
        assert run_in(tmp_path, code) == [number] * len(callers)
    entries = set((tmp_path / "cache").iterdir())
    (package / "inner.py").write_text(f"# A remark compiles nothing again.\n{callee}")
    run_in(tmp_path, code)
    assert set((tmp_path / "cache").iterdir()) == entries


FACTORY = """
from wflo_mpi.compiled.jit import kernel
def make(number):
    return kernel(lambda: number)
def add(one, other):
    return kernel(lambda: one() + other())
"""


def test_kernels_of_one_factory_stay_apart_also_when_other_processes_compiled_them(tmp_path):
    for number in ("2.0", "3.0"):
        assert run_in(tmp_path, f"{FACTORY}print(make({number})())") == [number]
    sums = "add(make(2.0), make(3.0))(), add(make(3.0), make(3.0))()"
    code = f"{FACTORY}print(make(2.0)(), make(3.0)(), {sums})"
    assert run_in(tmp_path, code) == ["2.0", "3.0", "5.0", "6.0"]


def test_entries_that_nothing_has_used_for_a_month_are_dropped(tmp_path):
    run_in(tmp_path, f"{FACTORY}make(1.0)()")
    (unused,) = (tmp_path / "cache").glob("*.kernel")
    run_in(tmp_path, f"{FACTORY}make(2.0)()")
    (used,) = set((tmp_path / "cache").glob("*.kernel")) - {unused}
    (foreign := tmp_path / "cache" / "notes.kernel").touch()
    for file in (unused, used, foreign):
        os.utime(file, (0, 0))
    run_in(tmp_path, f"{FACTORY}make(2.0)(), make(3.0)()")
    assert [file.exists() for file in (unused, used, foreign)] == [False, True, True]


def test_a_global_is_seen_however_many_names_come_before_it():
    names = {f"number{index}": float(index) for index in range(300)}
    exec(f"def total(): return sum([{', '.join(names)}])", space := names | {"__name__": "mine"})
    digests = {fingerprint(space["total"])}
    for name in ("number0", "number127", "number128", "number299"):
        space[name] = -1.0
        digests.add(fingerprint(space["total"]))
    assert len(digests) == 5
