import processes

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
