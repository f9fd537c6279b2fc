"""The speed at every rotor, from upwind to downwind."""

import math

import numpy as np

from wflo_mpi.arrays import Floats, Floats2, Floats3
from wflo_mpi.compiled.jit import allocating_kernel
from wflo_mpi.physics.wakes import Wake, deficit


@allocating_kernel
def sweep(
    wake: Wake, xy: Floats2, towards: Floats, speed: Floats, knots: Floats, ct: Floats, constant: bool
) -> Floats3:
    count = len(xy)
    waked, thrust = np.zeros((count, len(towards), len(speed))), np.zeros((count, len(speed)))
    order, along = np.zeros(count, np.int64), np.zeros(count)
    for way in range(len(towards)):
        sin, cos = math.sin(towards[way]), math.cos(towards[way])
        for i in range(count):
            along[i], at = (xy[i, 0] - xy[0, 0]) * sin + (xy[i, 1] - xy[0, 1]) * cos, i
            while at and along[order[at - 1]] > along[i]:
                order[at], at = order[at - 1], at - 1
            order[at] = i
        for j in order:
            for i in range(count):
                dx, dy = xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
                x, y = dx * sin + dy * cos, dx * cos - dy * sin
                if i != j and deficit(wake, ct[0] if constant else 1.0, x, y) > 0:
                    for u in range(len(speed)):
                        waked[j, way, u] += deficit(wake, ct[0] if constant else thrust[i, u], x, y) ** 2
            for u in range(len(speed)):
                v = waked[j, way, u] = speed[u] * max(1 - math.sqrt(waked[j, way, u]), 0.0)
                thrust[j, u] = 0.0
                for s in range(len(knots) - 1):
                    if knots[s] <= v <= knots[s + 1]:
                        thrust[j, u] = ct[s] + (ct[s + 1] - ct[s]) * (v - knots[s]) / (
                            knots[s + 1] - knots[s]
                        )
    return waked
