"""Race our NSGA-II against pymoo's on kwong_wr36, for the same wall time on one core.

pymoo gets our compiled evaluator and our repair, a whole population in each call. Both final fronts are
evaluated exactly. Run with: python benchmarks/fronts.py [--seconds 5] [--seeds 10]
"""

import argparse
import math
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination

import wflo_mpi
from wflo_mpi.arrays import Floats, Floats2, Words
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.measures.fitness import COST, VIOLATION
from wflo_mpi.problem.scorer import Scorer, load
from wflo_mpi.search.algorithms import create_demes
from wflo_mpi.search.deme import Deme
from wflo_mpi.search.encoding import Encoding
from wflo_mpi.search.front import front_measures, merged_front, reference_point
from wflo_mpi.search.genome import Genome
from wflo_mpi.search.population import copy
from wflo_mpi.threads import one_thread

SIDE_M = 2000.0


@kernel
def repair_all(genome: Genome, rng: Words, genes: Floats2) -> None:
    for member in range(len(genes)):
        genome.repair(rng, genes[member])


@kernel
def score_all(genome: Genome, scorer: Scorer, genes: Floats2, scores: Floats2) -> None:
    for member in range(len(genes)):
        genome.decode(genes[member], scorer.layout)
        load(scorer)
        copy(scorer.score, scores[member])


def rows_of(encoding: Encoding, variables: Floats2) -> Floats2:
    genes, scores = genes_of(variables), np.zeros((len(variables), len(encoding.space.scorer.score)))
    score_all(encoding.genome, encoding.space.scorer, genes, scores)
    return np.hstack([scores, genes])


def genes_of(variables: Floats2) -> Floats2:
    return np.column_stack([np.full(len(variables), variables.shape[1] / 2), variables])


class PeerProblem(Problem):
    def __init__(self, encoding: Encoding) -> None:
        super().__init__(n_var=2 * encoding.space.max_count, n_obj=2, xl=0.0, xu=SIDE_M)
        self.encoding = encoding

    def _evaluate(self, x: Floats2, out: dict, *_: object, **__: object) -> None:
        out["F"] = rows_of(self.encoding, x)[:, COST : COST + 2]


class PeerRepair(Repair):
    def __init__(self, seed: int) -> None:
        super().__init__()
        self.rng = new_stream(seed)

    def _do(self, problem: PeerProblem, x: Floats2, **_: object) -> Floats2:
        genes = genes_of(x)
        repair_all(problem.encoding.genome, self.rng, genes)
        assert (genes[:, 0] == x.shape[1] / 2).all(), "the site has room for every turbine"
        return genes[:, 1:]


def run_peer(encoding: Encoding, seed: int, seconds: float) -> Floats2:
    algorithm = NSGA2(pop_size=100, repair=PeerRepair(seed), eliminate_duplicates=False)
    algorithm.setup(PeerProblem(encoding), seed=seed, termination=NoTermination())
    start = time.perf_counter()
    algorithm.next()
    while time.perf_counter() - start < seconds:
        algorithm.next()
    return rows_of(encoding, algorithm.pop.get("X"))


def run_ours(deme: Deme, seconds: float, reference: Floats, goal: float) -> tuple[Floats2, float]:
    """The finalists, and the seconds until their hypervolume first reached the goal."""
    deme.advance(0)
    start, reached = time.perf_counter(), math.inf
    deme.initialize()
    while time.perf_counter() - start < seconds:
        deme.advance(1)
        if reached == math.inf and front_measures(deme.finalists()[:, : COST + 2], reference)[0] >= goal:
            reached = time.perf_counter() - start
    return deme.finalists(), reached


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    wins, leads = 0, []
    print("seed  hypervolume: ours    pymoo   seconds to pymoo's   sooner   best efficiency, %: ours   pymoo")
    for seed in range(1, arguments.seeds + 1):
        [deme] = create_demes(wflo_mpi.load_problem("kwong_wr36", overrides={"seed": seed}), [0], 1)
        encoding = deme.encoding
        reference = reference_point(encoding)
        theirs = run_peer(encoding, seed, 0.0)  # loads everything before the clock starts
        front_measures(theirs[:, : COST + 2], reference)
        theirs = run_peer(encoding, seed, arguments.seconds)
        assert not theirs[:, VIOLATION].any()
        goal = front_measures(theirs[:, : COST + 2], reference)[0]
        rows, reached = run_ours(deme, arguments.seconds, reference, goal)
        ours, peer = (merged_front(encoding, found, reference) for found in (rows, theirs))
        wins += ours.hypervolume > peer.hypervolume
        leads.append(arguments.seconds / reached)
        print(
            f"{seed:4} {ours.hypervolume:18.1f} {peer.hypervolume:8.1f} {reached:20.3f} {leads[-1]:7.0f}x "
            f"{100 * ours.evaluations[0].efficiency:26.2f} {100 * peer.evaluations[0].efficiency:7.2f}"
        )
    print(f"Ours is larger on {wins} of {len(leads)} seeds. It reaches pymoo's final value a median of")
    print(f"{np.median(leads):.0f} times sooner. The reference point is {ours.reference.tolist()}.")


if __name__ == "__main__":
    with one_thread():
        main()
