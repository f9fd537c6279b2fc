"""The minimum spanning tree (Prim 1957) of the turbines and a root: a substation, or the existing roads.

A probe and a place take O(N), and so does a lift on average.
"""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3, Ints
from wflo_mpi.compiled.interpolation import locate_evenly
from wflo_mpi.compiled.jit import inline_kernel, kernel
from wflo_mpi.compiled.struct import Method, Struct, methods_of
from wflo_mpi.physics.term import Gradient, Layout, Term, layout_of

ROOT, LOOSE = 0, -1
FAR_M = 2.0**24  # from a root that stands for nothing, so that one turbine alone is joined to it


class Tree(Struct):
    """Turbine t is node t + 1, and the one in hand follows the last.

    Two turbines are as far apart as the straight line, or as any of the `ways` differs between them.
    """

    substation: Floats2  # one row, or none
    ways: Floats3  # lengths by row, column and origin; the first, if there is any, is from the root
    west: float
    south: float
    cell: float
    price: float  # what a metre counts for
    x: Floats
    y: Floats
    marks: Floats2  # by node: its `ways`
    parent: Ints
    edge: Floats  # the length to the parent
    order: Ints  # the nodes, each after its parent
    loose: Ints  # nodes that are to be joined; in a lift, the first node in each bucket of squares
    state: Ints  # by node, for one pass; in a lift, the next node in its bucket
    piece: Ints  # in a lift: the top of the piece that a node is in
    longest: Floats  # while probing: the longest edge on a node's way to the new turbine
    which: Ints  # that edge: n for the one from node n to its parent, -1 - n for that to the new turbine
    direct: Floats  # to the new turbine
    nodes: int = 1
    length: float = 0.0


@kernel
def _stand(tree: Tree, node: int, x: float, y: float) -> None:
    tree.x[node], tree.y[node], ways = x, y, tree.ways
    south, north, up = locate_evenly((y - tree.south) / tree.cell, ways.shape[0])
    west, east, on = locate_evenly((x - tree.west) / tree.cell, ways.shape[1])
    for way in range(ways.shape[2]):
        lower = ways[south, west, way] + on * (ways[south, east, way] - ways[south, west, way])
        upper = ways[north, west, way] + on * (ways[north, east, way] - ways[north, west, way])
        tree.marks[node, way] = lower + up * (upper - lower)


@inline_kernel
def _gap(tree: Tree, node: int, other: int) -> float:
    """Only `other` may be the root."""
    marks = tree.marks
    if other == ROOT and not len(tree.substation):
        return marks[node, 0] if marks.shape[1] else FAR_M
    gap = math.sqrt((tree.x[node] - tree.x[other]) ** 2 + (tree.y[node] - tree.y[other]) ** 2)
    for way in range(marks.shape[1]):
        gap = max(gap, abs(marks[node, way] - marks[other, way]))
    return gap


@kernel
def _report(tree: Tree, measures: Floats) -> None:
    tree.length = 0.0
    for node in range(1, tree.nodes):
        tree.length += tree.edge[node] if tree.edge[node] < FAR_M else 0.0
    measures[0] = tree.price * tree.length


@kernel
def load(tree: Tree, layout: Layout, measures: Floats) -> None:
    tree.nodes, loose, edge, order = layout.count + 1, tree.loose, tree.edge, tree.order
    for turbine in range(layout.count):
        _stand(tree, turbine + 1, layout.x[turbine], layout.y[turbine])
        loose[turbine], edge[turbine + 1] = turbine + 1, math.inf
    for joined in range(1, tree.nodes):
        nearest, left = 0, tree.nodes - joined
        for index in range(left):
            node = loose[index]
            gap = _gap(tree, node, order[joined - 1])
            if gap < edge[node]:
                edge[node], tree.parent[node] = gap, order[joined - 1]
            nearest = index if edge[node] < edge[loose[nearest]] else nearest
        order[joined], loose[nearest] = loose[nearest], loose[left - 1]
    _report(tree, measures)


@kernel
def _hang(tree: Tree, node: int, above: int, length: float) -> None:
    """Turn a loose piece round, so that it hangs by this node."""
    while node != LOOSE:
        onward, own = tree.parent[node], tree.edge[node]
        tree.parent[node], tree.edge[node] = above, length
        node, above, length = onward, node, own


@inline_kernel
def _bucket(tree: Tree, node: int, side: float, east: int, north: int) -> int:
    """That of the node's square, or of one beside it."""
    column, row = math.floor(tree.x[node] / side) + east, math.floor(tree.y[node] / side) + north
    return (column + 8191 * row) % tree.nodes


@kernel
def _rejoin(tree: Tree, top: int, above: int, side: float) -> None:
    """Hang a piece by the shortest edge that leaves it. That to `above` is within a square."""
    piece, least, inner, outer = tree.piece, _gap(tree, top, above), top, above
    for node in range(1, tree.nodes):
        if piece[node] != top:
            continue
        if _gap(tree, node, ROOT) < least:
            least, inner, outer = _gap(tree, node, ROOT), node, ROOT
        for square in range(9):
            other = tree.loose[_bucket(tree, node, side, square % 3 - 1, square // 3 - 1)]
            while other != LOOSE:
                if piece[other] != top and _gap(tree, node, other) < least:
                    least, inner, outer = _gap(tree, node, other), node, other
                other = tree.state[other]
    tree.parent[top] = LOOSE
    _hang(tree, inner, outer, least)
    for node in range(1, tree.nodes):
        piece[node] = piece[outer] if piece[node] == top else piece[node]


@kernel
def lift(tree: Tree, layout: Layout, index: int, measures: Floats) -> None:
    gone, last, parent, piece, side = index + 1, tree.nodes - 1, tree.parent, tree.piece, 1.0
    for node in tree.order[1 : last + 1]:
        piece[node] = node if parent[node] == gone else piece[parent[node]]
        side = max(side, _gap(tree, node, parent[gone])) if parent[node] == gone else side
    for bucket in range(last + 1):
        tree.loose[bucket] = LOOSE
    for node in range(1, last + 1):
        if node != gone:
            bucket = _bucket(tree, node, side, 0, 0)
            tree.state[node], tree.loose[bucket] = tree.loose[bucket], node
    for node in range(1, last + 1):
        if piece[node] == node:
            _rejoin(tree, node, parent[gone], side)
    _stand(tree, gone, tree.x[last], tree.y[last])
    parent[gone], tree.edge[gone], tree.nodes = parent[last], tree.edge[last], last
    for node in range(1, last):
        parent[node] = gone if parent[node] == last else parent[node]
    _sort(tree)
    _report(tree, measures)


@kernel
def probe(tree: Tree, _: Layout, x: float, y: float, measures: Floats) -> None:
    """Join the turbine to every node, then from the leaves up drop each cycle's longest edge."""
    new, longest, which, length = tree.nodes, tree.longest, tree.which, 0.0
    _stand(tree, new, x, y)
    for node in range(new):
        longest[node] = tree.direct[node] = _gap(tree, new, node)
        which[node] = -1 - node
    for rank in range(new - 1, 0, -1):
        node = tree.order[rank]
        parent, own, through = tree.parent[node], tree.edge[node], longest[node]
        # Of the edge to the parent and the longest beyond it, the shorter stays in any case.
        length += min(own, through)
        if max(own, through) < longest[parent]:
            tree.state[node] = which[parent]
            longest[parent], which[parent] = max(own, through), node if own > through else which[node]
        else:
            tree.state[node] = node if own > through else which[node]
    measures[0] = tree.price * (length + (longest[ROOT] if longest[ROOT] < FAR_M else 0.0))


@kernel
def place(tree: Tree, layout: Layout, x: float, y: float, measures: Floats) -> None:
    probe(tree, layout, x, y, measures)  # it leaves the edges to drop in `state`
    new, parent, edge = tree.nodes, tree.parent, tree.edge
    for dropped in tree.state[1:new]:
        if dropped < 0:
            tree.direct[-1 - dropped] = math.inf
        else:
            parent[dropped] = LOOSE
    # Each piece keeps one edge to the new turbine. All but the root's are turned round to hang from it.
    for node in range(new):
        if tree.direct[node] < math.inf:
            top = node
            while top != ROOT and parent[top] != LOOSE:
                top = parent[top]
            if top == ROOT:
                parent[new], edge[new] = node, tree.direct[node]
            else:
                _hang(tree, node, new, tree.direct[node])
    tree.nodes = new + 1
    _sort(tree)
    _report(tree, measures)


@kernel
def _sort(tree: Tree) -> None:
    """Put each node after its parent."""
    joined = 1
    for node in range(tree.nodes):
        tree.state[node] = node == ROOT
    for first in range(1, tree.nodes):
        node, waiting = first, 0
        while not tree.state[node]:
            tree.state[node], tree.loose[waiting] = 1, node
            node, waiting = tree.parent[node], waiting + 1
        for rank in range(waiting):
            tree.order[joined + rank] = tree.loose[waiting - 1 - rank]
        joined += waiting


@kernel
def held_gradient(tree: Tree, layout: Layout, adjoints: Floats, gradient: Floats2) -> None:
    """With the tree held as it was loaded. Each end of each edge is moved a little."""
    spare, step = tree.nodes, 0.01
    for turbine in range(layout.count):
        _stand(tree, turbine + 1, layout.x[turbine], layout.y[turbine])
    for node in range(1, tree.nodes):
        for end, other in ((node, tree.parent[node]), (tree.parent[node], node)):
            for axis in range(2 if end != ROOT else 0):
                for side in (step, -step):
                    _stand(tree, spare, tree.x[end] + side * (1 - axis), tree.y[end] + side * axis)
                    gradient[axis, end - 1] += (
                        adjoints[0] * tree.price * _gap(tree, spare, other) / (2 * side)
                    )


def _new_tree(substation: tuple[float, float] | None, most: int) -> Tree:
    x, y, edge, longest, direct = np.zeros((5, most + 3))
    parent, order, loose, state, piece, which = np.zeros((6, most + 3), np.int64)
    x[ROOT], y[ROOT] = substation or (0.0, 0.0)
    return Tree(
        substation=np.reshape(substation or (), (-1, 2)),
        ways=np.zeros((2, 2, 0)),
        west=0.0,
        south=0.0,
        cell=1.0,
        price=1.0,
        x=x,
        y=y,
        marks=np.zeros((most + 3, 0)),
        parent=parent,
        edge=edge,
        order=order,
        loose=loose,
        state=state,
        piece=piece,
        longest=longest,
        which=which,
        direct=direct,
    )


def _term(tree: Tree) -> Term:
    term = Term(**methods_of(tree, load, lift, probe, place))
    return term.with_gradient(
        lambda: Gradient(start=Method(held_gradient, tree), follow=Method(held_gradient, tree))
    )


def cable_length(xy: Floats2, substation: tuple[float, float] | None) -> float:
    """In metres."""
    length = np.zeros(1)
    load(_new_tree(substation, len(xy)), layout_of(xy), length)
    return float(length[0])


def cable_term(substation: tuple[float, float] | None, most: int) -> Term:
    return _term(_new_tree(substation, most))


def road_term(ways: Floats3, low: Floats, cell: float, price: float, most: int) -> Term:
    """Reports the price. `low` is where the first node of `ways` lies."""
    marks = np.zeros((most + 3, ways.shape[2]))
    tree = _new_tree(None, most)
    return _term(tree.but(ways=ways, west=low[0], south=low[1], cell=cell, price=price, marks=marks))
