"""Seeds whose rows are fitted to the site, and the sides of a site that they follow."""

import numpy as np
import pytest
import shapely
from search_cases import L_SHAPE, SECTORS, SQUARE, small_problem

from wflo_mpi.geometry.sides import EAST, LENGTH, NORTH, sides_of
from wflo_mpi.physics.term import empty_layout
from wflo_mpi.search.encoding import FINEST_SEED, Encoding
from wflo_mpi.search.genomes import lattice

ROUNDED = shapely.get_coordinates(shapely.box(0, 0, 1900, 1900).buffer(50)).tolist()
SITES = {
    "a hole": {},
    "a circle": {"site": {"boundary": {"circle": {"center": [0, 0], "radius": 1300}}}},
    "two parcels": {
        "site": {
            "boundary": {"polygon": [[0, 0], [4000, 0], [4000, 1000], [0, 1000]]},
            "exclusions": [{"polygon": [[1500, -10], [2500, -10], [2500, 1010], [1500, 1010]]}],
        }
    },
    "a narrow road": {
        "site": SQUARE | {"exclusions": [{"polygon": [[-10, 990], [2010, 690], [2010, 720], [-10, 1020]]}]}
    },
    "neighbours": {
        "site": {"boundary": {"polygon": L_SHAPE}, "existing": {"points": [[900, 0], [600, 1500]]}}
    },
    "an ellipse": {"layout": {"turbines": 20, "min_spacing": {"along": "6D", "across": "2D"}}},
    "a free count": {"layout": {"turbines": {"min": 1, "max": 30}}, "objective": "cost_per_power"},
}


def encoded(**sections):
    farm = {"wind": {"sectors": SECTORS}, "layout": {"turbines": 24, "min_spacing": "3D"}}
    return Encoding(small_problem(**farm | sections))


def true_lattice(encoding):
    counts = np.arange(encoding.space.min_count, encoding.space.max_count + 1)
    return lattice.lattice_genome(encoding.space, encoding.ground, counts, True, FINEST_SEED)


def decoded(genome, genes):
    layout = empty_layout(30)
    genome.decode(genes, layout)
    return np.column_stack([layout.x, layout.y])[: layout.count]


def inner_turbines(xy):
    return xy[(np.abs(xy - 1000) < 999).all(axis=1)]


def genes_with(**values):
    genes = np.full(lattice.GENES, 0.5)
    for name, value in values.items():
        genes[getattr(lattice, name)] = value
    return genes


@pytest.mark.parametrize(
    ("site", "lengths"),
    [
        (SQUARE, [2000] * 4),
        (SITES["two parcels"]["site"], [1000] * 4 + [1500] * 4),
        (SITES["a circle"]["site"], [2 * np.pi * 1300]),
        ({"boundary": {"polygon": [[0, 0], [1000, -40], [2000, 0], [2000, 2000], [0, 2000]]}}, [2000] * 4),
        ({"boundary": {"polygon": ROUNDED}}, [1900 + 25 * np.pi] * 4),
    ],
)
def test_sides_run_from_corner_to_corner(site, lengths):
    sides = sides_of(encoded(site=site).ground, 200.0)
    assert np.sort(sides[:, LENGTH]) == pytest.approx(lengths, rel=0.01)
    assert sides[:, [EAST, NORTH]].sum(axis=0) == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("site", SITES)
def test_any_genes_keep_the_site_and_the_spacing(site):
    encoding, held = encoded(**SITES[site]), []
    draws = np.random.default_rng(1).random((60, lattice.GENES))
    draws[:, lattice.EDGE_ROW] = 0.5 + draws[:, lattice.EDGE_ROW] / 2
    for genome in (encoding.fitted_rows, true_lattice(encoding)):
        results = [encoding.problem.evaluate(decoded(genome, genes)) for genes in draws]
        assert all(fault.startswith("layout.turbines") for one in results for fault in one.violations)
        held.append(np.array([one.feasible for one in results]))
    assert held[0].any() and (held[0] >= held[1]).all()


def test_the_corners_are_taken_and_every_inner_row_spans_the_site_evenly():
    xy = decoded(
        encoded(site=SQUARE).fitted_rows, genes_with(ANGLE=0.0, ASPECT=0.2, EDGE_ROW=0.6, EDGE_GAP=0.4)
    )
    assert len(xy) == 24
    for corner in SQUARE["boundary"]["polygon"]:
        assert np.abs(xy - corner).max(axis=1).min() < 0.1
    inner, margin = inner_turbines(xy), 0.9 * 2000 / np.sqrt(24)
    assert len(inner) == 8 and len(rows := np.unique(inner[:, 0])) == 2
    for x in rows:
        assert inner[inner[:, 0] == x, 1] == pytest.approx(np.linspace(margin, 2000 - margin, 4), abs=5)


@pytest.mark.parametrize(("phase", "axis"), [(0.0, 0), (0.5, 1)])
def test_the_sides_that_run_one_way_can_be_denser(phase, axis):
    xy = decoded(encoded(site=SQUARE).fitted_rows, genes_with(EDGE_ROW=0.6, SKEW=0.99, EDGE_PHASE=phase))
    on_sides = (xy < 1).sum(axis=0)  # on the west side, and on the south one
    assert on_sides[axis] > on_sides[1 - axis]


def test_fitted_rows_yield_more_than_true_lattices():
    encoding = encoded(site={"boundary": {"polygon": [[0, 0], [3000, 300], [2600, 2400], [200, 2000]]}})
    draws = np.random.default_rng(2).random((80, lattice.GENES))
    draws[:, lattice.EDGE_ROW] = 0.6 + draws[:, lattice.EDGE_ROW] / 5
    fitted, true = (
        np.median([encoding.problem.evaluate(decoded(genome, genes)).aep_gwh for genes in draws])
        for genome in (encoding.fitted_rows, true_lattice(encoding))
    )
    assert fitted > true


def test_a_search_on_given_directions_keeps_true_lattices():
    encoding, genes = (
        encoded(site=SQUARE, wind={"sectors": SECTORS, "directions": 24}),
        genes_with(EDGE_ROW=0.7),
    )
    assert np.array_equal(decoded(encoding.fitted_rows, genes), decoded(true_lattice(encoding), genes))


def test_rows_too_far_apart_to_hold_the_turbines_close_up():
    xy = decoded(
        encoded(site=SQUARE).fitted_rows, genes_with(ANGLE=0.0, ASPECT=0.99, EDGE_ROW=0.55, EDGE_GAP=0.4)
    )
    inner = inner_turbines(xy)
    assert len(xy) == 24 and len(rows := np.unique(inner[:, 0])) == 2
    assert np.ptp(rows) < 1000  # the genes ask for 1,750 m


@pytest.mark.parametrize("aspect", [0.1, 0.2, 0.3])
def test_the_offset_counts_in_gaps_from_the_side_that_the_rows_follow(aspect):
    encoding = encoded(site={"boundary": {"polygon": [[0, 0], [3000, 900], [2600, 2000], [0, 3000]]}})
    genes = genes_with(ANGLE=0.0, ASPECT=aspect, EDGE_ROW=0.55, EDGE_GAP=0.0, OFFSET_ACROSS=0.75)
    places, turbines = np.unique(decoded(encoding.fitted_rows, genes)[:, 0], return_counts=True)
    first, second = places[(turbines > 1) & (places > 1)][:2]
    assert first / (second - first) == pytest.approx(0.75, abs=0.001)
