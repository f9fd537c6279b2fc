import itertools

import numpy as np
import pytest
from search_cases import L_SHAPE, small_problem

from wflo_mpi.compiled.rng import new_stream
from wflo_mpi.config.schema.genetic import GaSettings
from wflo_mpi.errors import InputError
from wflo_mpi.search.encoding import MUTATIONS_OF, Encoding
from wflo_mpi.search.genome import CROSSOVERS, breed

ELLIPSE = {"along": "8D", "across": "2D", "direction": 60}
LAYOUTS = {
    "continuous": {"turbines": 25, "min_spacing": "4D"},
    "free count": {"turbines": {"min": 3, "max": 30}, "min_spacing": "4D"},
    "elliptical": {"turbines": 20, "min_spacing": ELLIPSE},
    "grid": {"genome": "grid", "grid": {"rows": 10, "columns": 12}, "turbines": 15},
    "free grid": {"genome": "grid", "grid": {"cell": 300}, "turbines": "free"},
    "crowded grid": {"genome": "grid", "grid": {"cell": [100, 150]}, "turbines": 15, "min_spacing": ELLIPSE},
    "lattice": {"genome": "lattice", "turbines": 15, "min_spacing": ELLIPSE | {"along": "4D"}},
    "edged lattice": {"genome": "lattice", "turbines": "free", "lattice": {"boundary_row": True}},
}
WITH_NEIGHBOUR = {"boundary": {"polygon": L_SHAPE}, "existing": {"points": [[600, 600]]}}


def parents(encoding, rng):
    family = np.zeros((3, encoding.genome.length))
    for genes in family[:2]:
        encoding.genome.randomize(rng, genes)
    return family


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_operator_breeds_layouts_that_keep_site_and_spacing(name):
    encoding, rng = Encoding(small_problem(layout=LAYOUTS[name], site=WITH_NEIGHBOUR)), new_stream(2)
    lattice = encoding.kind == "lattice"
    crossovers = [method for method in CROSSOVERS if not (lattice and method == "spatial")]
    for crossover, mutation, _ in itertools.product(crossovers, MUTATIONS_OF[encoding.kind], range(4)):
        settings = GaSettings(crossover={"method": crossover}, mutation={"method": mutation, "rate": 0.3})
        mother, father, child = parents(encoding, rng)
        breed(encoding.genome, encoding.variation(settings), rng, mother, father, child)
        violations = encoding.problem.evaluate(encoding.layout(child)).violations
        # A lattice of an awkward shape may hold too few turbines.
        assert [text for text in violations if not (lattice and "layout.turbines" in text)] == []


@pytest.mark.parametrize(("method", "switches"), [("one_point", {1}), ("two_point", {0, 2})])
def test_point_crossovers_switch_parent_that_often(method, switches):
    encoding, rng = Encoding(small_problem(layout=LAYOUTS["free grid"])), new_stream(3)
    length, seen = encoding.genome.length, set()
    for _ in range(300):
        child = np.zeros(length)
        encoding.genome.cross(rng, CROSSOVERS[method], np.zeros(length), np.ones(length), child)
        seen.add(np.count_nonzero(np.diff(child)))
    assert seen == switches


@pytest.mark.parametrize("method", CROSSOVERS)
def test_coordinate_crossovers_hand_on_whole_turbines_of_both_parents(method):
    encoding, rng = Encoding(small_problem(layout=LAYOUTS["continuous"])), new_stream(4)
    from_mother = []
    for _ in range(20):
        mother, father, child = parents(encoding, rng)
        encoding.genome.cross(rng, CROSSOVERS[method], mother, father, child)
        hers, his, its = ({tuple(xy) for xy in encoding.layout(genes)} for genes in (mother, father, child))
        assert len(its) == 25 and its <= hers | his
        from_mother.append(len(its & hers) / 25)
    assert 0.3 < np.mean(from_mother) < 0.8


@pytest.mark.parametrize("rate", [0.0, 0.02, 0.3, 1.0])
def test_bits_flip_at_the_given_rate(rate):
    encoding, rng = Encoding(small_problem(layout=LAYOUTS["free grid"])), new_stream(5)
    variation = encoding.variation(GaSettings(mutation={"rate": rate}))
    genes = np.zeros((2000, encoding.genome.length))
    for row in genes:
        encoding.genome.mutate(rng, variation, row)
    assert genes.mean() == pytest.approx(rate, rel=0.06)


def test_a_lattice_is_regular():
    encoding, rng = Encoding(small_problem(layout={"genome": "lattice", "turbines": 20})), new_stream(6)
    for genes in parents(encoding, rng)[:2]:
        xy = encoding.layout(genes)
        offsets = xy[1:] - xy[0]
        areas = np.abs(offsets[:, None, 0] * offsets[:, 1] - offsets[:, None, 1] * offsets[:, 0])
        cells = areas / areas[areas > 1].min()
        assert len(xy) == 20
        assert cells == pytest.approx(np.round(cells), abs=1e-6)


def test_a_mutation_that_the_genome_lacks_is_refused_by_name():
    with pytest.raises(InputError, match="'bit_flip'; the continuous genome allows gaussian or move"):
        Encoding(small_problem()).variation(GaSettings(mutation={"method": "bit_flip"}))


def test_diversity_ignores_the_order_of_turbines():
    encoding = Encoding(small_problem())
    mother, father, _ = parents(encoding, new_stream(7))
    reversed_mother = np.concatenate([mother[:1], mother[12:0:-1], mother[:12:-1]])
    assert encoding.diversity(np.array([mother, reversed_mother])) == 0
    assert encoding.diversity(np.array([mother, father])) > 0.8
