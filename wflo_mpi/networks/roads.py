"""New roads as a Steiner tree from the existing ones to every turbine.

The nearest turbine joins the roads so far, again and again (Takahashi and Matsuyama 1980). The grid's
zigzags are then pulled straight, and junctions move to where their arms are shortest.
"""

from collections import defaultdict

import numpy as np
import shapely

from wflo_mpi.arrays import Floats, Floats2
from wflo_mpi.farm.road_grid import RoadGrid
from wflo_mpi.farm.roads import Stretch

ROUNDS, MEDIAN_STEPS = 6, 12
MERGE_M = 3.0  # a junction this near a neighbour is one with it

Way = tuple[int, list[int]]  # the turbine that it was laid for, and its nodes towards the existing roads


def lay_roads(grid: RoadGrid, xy: Floats2) -> tuple[list[Stretch], list[int]]:
    """The stretches, and the turbines that no road reaches."""
    ways = grow_tree(grid, xy)
    places = {node: grid.xy[node] for _, nodes in ways for node in nodes if node < grid.root}
    places |= {grid.root + 1 + turbine: place for turbine, place in enumerate(xy)}
    for turbine, nodes in ways:
        if nodes[-1] == grid.root:  # each has a place of its own on the existing roads
            nodes[-1], places[-1 - turbine] = -1 - turbine, grid.gates[nodes[-2]]
    pieces = [(turbine, _straightened(grid, nodes, places)) for turbine, nodes in _cut_at_junctions(ways)]
    _move_junctions(grid, pieces, places)
    stretches = []
    for turbine, nodes in pieces:
        path = np.array([places[node] for node in _straightened(grid, nodes, places)])
        if length := float(np.hypot(*np.diff(path, axis=0).T).sum()):
            stretches.append(Stretch(turbine, path, length, length * grid.system.price_per_m))
    return stretches, sorted(set(range(len(xy))) - {turbine for turbine, _ in ways})


def grow_tree(grid: RoadGrid, xy: Floats2) -> list[Way]:
    """Turbines are the nodes after the grid's root."""
    nodes, stubs = grid.stubs(xy)
    distance, before = (np.pad(each, (0, len(xy))) for each in (grid.distance, grid.before))
    ways: list[Way] = []
    while np.isfinite(gaps := distance[nodes] + stubs).any():
        turbine, stub = divmod(int(gaps.argmin()), gaps.shape[1])
        way = [grid.root + 1 + turbine, int(nodes[turbine, stub])]
        while distance[way[-1]] > 0:
            way.append(int(before[way[-1]]))
        ways.append((turbine, way))
        others = np.delete(gaps.min(axis=1), turbine)
        farthest = others.max(initial=0, where=np.isfinite(others))
        anew, via = grid.ways_from(way[1:-1], nodes[turbine], stubs[turbine], farthest)
        nearer, stubs[turbine] = np.flatnonzero(anew < distance[: grid.root]), np.inf
        distance[nearer], before[nearer] = anew[nearer], np.where(via > grid.root, way[0], via)[nearer]
    return ways


def _cut_at_junctions(ways: list[Way]) -> list[Way]:
    junctions, pieces = {nodes[-1] for _, nodes in ways}, []
    for turbine, nodes in ways:
        cuts = [0, *(index for index in range(1, len(nodes)) if nodes[index] in junctions)]
        pieces += [(turbine, nodes[start : end + 1]) for start, end in zip(cuts, cuts[1:], strict=False)]
    return pieces


def _straightened(grid: RoadGrid, nodes: list[int], places: dict[int, Floats]) -> list[int]:
    """From each bend, straight to the farthest node that is allowed."""
    path, kept = np.array([places[node] for node in nodes]), [0]
    while (at := kept[-1]) < len(nodes) - 1:
        kept.append(at + 1 + int(np.flatnonzero(grid.allows(path[at], path[at + 1 :])).max(initial=0)))
    return [nodes[index] for index in kept]


def _move_junctions(grid: RoadGrid, pieces: list[Way], places: dict[int, Floats]) -> None:
    """A road's start slides along the existing ones, and a junction goes to its neighbours' median."""
    neighbours = defaultdict(list)
    for _, nodes in pieces:
        for one, other in zip(nodes, nodes[1:], strict=False):
            neighbours[one].append(other)
            neighbours[other].append(one)
    movable = [node for node, near in neighbours.items() if node < 0 or (node < grid.root and len(near) > 2)]
    for node in movable * ROUNDS:
        near = np.array([places[other] for other in neighbours[node]])
        if node < 0:
            place = np.array(shapely.shortest_line(grid.existing, shapely.Point(near[0])).coords[0])
        else:
            place = _median(near, places[node])
        if (place != places[node]).any() and grid.allows(place, near).all():
            places[node] = place


def _median(points: Floats2, place: Floats) -> Floats:
    """Weiszfeld's steps towards the place whose distances add up to the least."""
    for _ in range(MEDIAN_STEPS):
        gaps = np.hypot(*(points - place).T)
        place = np.average(points, axis=0, weights=1 / np.maximum(gaps, MERGE_M))
    gaps = np.hypot(*(points - place).T)
    return points[gaps.argmin()] if gaps.min() < MERGE_M else place
