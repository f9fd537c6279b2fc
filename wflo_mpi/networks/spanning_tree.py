"""Cable length: the minimum spanning tree (Prim 1957) of the turbines and a substation."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Ints
from wflo_mpi.compiled.jit import kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.physics.term import Gradient, Layout, Term, layout_of


class Tree(Struct):
    """Nodes stand in the order in which they joined, so each comes after its parent."""

    substation: Floats2  # one row, or none
    x: Floats
    y: Floats
    turbine: Ints  # the node's index in the layout that was loaded; -1 for the substation
    parent: Ints
    squared: Floats  # the squared length of the edge to the parent
    longest: Floats  # while probing: the longest edge on a node's way to the new turbine
    nodes: int = 0
    length: float = 0.0


@kernel
def _gather(tree: Tree, layout: Layout, without: int) -> None:
    nodes = len(tree.substation)
    if nodes:
        tree.x[0], tree.y[0], tree.turbine[0] = tree.substation[0, 0], tree.substation[0, 1], -1
    for turbine in range(layout.count):
        if turbine != without:
            tree.x[nodes], tree.y[nodes], tree.turbine[nodes] = layout.x[turbine], layout.y[turbine], turbine
            nodes += 1
    tree.nodes = nodes


@kernel
def _span(tree: Tree, measures: Floats) -> None:
    """Prim's algorithm."""
    x, y, parent, squared = tree.x, tree.y, tree.parent, tree.squared
    for node in range(tree.nodes):
        squared[node] = math.inf
    tree.length = 0.0
    for node in range(1, tree.nodes):
        nearest, least = node, math.inf
        for other in range(node, tree.nodes):
            gap = (x[other] - x[node - 1]) ** 2 + (y[other] - y[node - 1]) ** 2
            if gap < squared[other]:
                squared[other], parent[other] = gap, node - 1
            if squared[other] < least:
                nearest, least = other, squared[other]
        x[node], x[nearest] = x[nearest], x[node]
        y[node], y[nearest] = y[nearest], y[node]
        tree.turbine[node], tree.turbine[nearest] = tree.turbine[nearest], tree.turbine[node]
        parent[node], parent[nearest] = parent[nearest], parent[node]
        squared[node], squared[nearest] = squared[nearest], squared[node]
        tree.length += math.sqrt(least)
    measures[0] = tree.length


@kernel
def load(tree: Tree, layout: Layout, measures: Floats) -> None:
    _gather(tree, layout, layout.count)
    _span(tree, measures)


@kernel
def lift(tree: Tree, layout: Layout, index: int, measures: Floats) -> None:
    _gather(tree, layout, index)
    _span(tree, measures)


@kernel
def probe(tree: Tree, _: Layout, x: float, y: float, measures: Floats) -> None:
    """In O(N): join the turbine to every node, then from the leaves up drop each cycle's longest edge."""
    longest, length = tree.longest, tree.length
    for node in range(tree.nodes):
        longest[node] = math.sqrt((tree.x[node] - x) ** 2 + (tree.y[node] - y) ** 2)
        length += longest[node]
    for node in range(tree.nodes - 1, 0, -1):
        parent, through_node = tree.parent[node], max(longest[node], math.sqrt(tree.squared[node]))
        length -= max(through_node, longest[parent])
        longest[parent] = min(through_node, longest[parent])
    measures[0] = length


@kernel
def place(tree: Tree, _: Layout, x: float, y: float, measures: Floats) -> None:
    tree.x[tree.nodes], tree.y[tree.nodes] = x, y
    tree.nodes += 1
    _span(tree, measures)


@kernel
def held_gradient(tree: Tree, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    """With the tree held as it was loaded."""
    x, y = tree.x, tree.y
    for node in range(len(tree.substation), tree.nodes):
        x[node], y[node] = layout.x[tree.turbine[node]], layout.y[tree.turbine[node]]
    for node in range(1, tree.nodes):
        parent = tree.parent[node]
        pull = adjoints[0] / max(math.hypot(x[node] - x[parent], y[node] - y[parent]), 1e-9)
        for end, other in ((node, parent), (parent, node)):
            if tree.turbine[end] >= 0:
                gradient[0, tree.turbine[end]] += pull * (x[end] - x[other])
                gradient[1, tree.turbine[end]] += pull * (y[end] - y[other])


def _new_tree(substation: tuple[float, float] | None, most: int) -> Tree:
    x, y, squared, longest = np.zeros((4, most + 2))
    places = np.reshape(substation or (), (-1, 2))
    turbine, parent = np.zeros((2, most + 2), np.int64)
    return Tree(substation=places, x=x, y=y, turbine=turbine, parent=parent, squared=squared, longest=longest)


def cable_length(xy: Floats2, substation: tuple[float, float] | None) -> float:
    """In metres."""
    length = np.zeros(1)
    load(_new_tree(substation, len(xy)), layout_of(xy), length)
    return float(length[0])


def cable_term(substation: tuple[float, float] | None, most: int) -> Term:
    tree = _new_tree(substation, most)
    term = Term(**methods_of(tree, load, lift, probe, place))
    return term.with_gradient(
        lambda: Gradient(start=Method(held_gradient, tree), follow=Method(held_gradient, tree))
    )
