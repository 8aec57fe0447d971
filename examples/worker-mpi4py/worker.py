"""Solves -div(k grad u) = 1 on the unit square, with k = exp(a x + b y) and u = 0 on the boundary.

It returns the mean of u. Each rank holds a strip of the mesh's rows, and all take part in one run of conjugate
gradients. Only rank 0 reads and writes.
"""

import json
import math
import sys
import time

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

Array = NDArray[np.float64]
WORLD = MPI.COMM_WORLD
TOLERANCE = 1e-10  # of the residual's norm, relative to the first


class Strip:
    """A rank's rows of inner nodes."""

    def __init__(self, cells: int, a: float, b: float) -> None:
        rank, rows = WORLD.Get_rank(), cells - 1
        strips = min(WORLD.Get_size(), rows)
        self.first, self.end = (min(r, strips) * rows // strips for r in (rank, rank + 1))
        self.below = rank - 1 if 0 < rank < strips else MPI.PROC_NULL
        self.above = rank + 1 if rank + 1 < strips else MPI.PROC_NULL
        self.shape = (self.end - self.first, rows)
        # The frame of one node is the boundary or a neighbour's row.
        self.framed = np.zeros((self.shape[0] + 2, rows + 2))
        # k is needed halfway between nodes.
        nodes, middles = np.arange(1, cells) / cells, (np.arange(cells) + 0.5) / cells
        self.across = np.outer(np.exp(b * nodes)[self.first : self.end], np.exp(a * middles))
        self.along = np.outer(np.exp(b * middles)[self.first : self.end + 1], np.exp(a * nodes))

    def apply(self, u: Array) -> Array:
        """The five-point operator, times the square of the cell size."""
        framed = self.framed
        framed[1:-1, 1:-1] = u
        WORLD.Sendrecv(framed[-2], self.above, recvbuf=framed[0], source=self.below)
        WORLD.Sendrecv(framed[1], self.below, recvbuf=framed[-1], source=self.above)
        across = self.across * (framed[1:-1, 1:] - framed[1:-1, :-1])
        along = self.along * (framed[1:, 1:-1] - framed[:-1, 1:-1])
        outflow: Array = across[:, :-1] - across[:, 1:] + along[:-1] - along[1:]
        return outflow

    def dot(self, u: Array, v: Array) -> float:
        """The ranks share the sums of their rows, which each then adds in the same order.

        So the result has the same bits on any number of ranks, which a reduction of one number would not give.
        """
        sums = np.zeros(self.shape[1])
        sums[self.first : self.end] = (u * v).sum(axis=1)
        WORLD.Allreduce(MPI.IN_PLACE, sums)
        return float(sums.sum())


def solve(cells: int, a: float, b: float) -> float:
    """Returns NaN, which fails the sample, if the iteration does not converge."""
    strip = Strip(cells, a, b)
    load = np.full(strip.shape, 1 / cells**2)
    u, residual, direction = np.zeros(strip.shape), load, load
    square = strip.dot(residual, residual)
    goal = TOLERANCE**2 * square
    for _ in range(100 * cells):
        image = strip.apply(direction)
        step, previous = square / strip.dot(direction, image), square
        u, residual = u + step * direction, residual - step * image
        square = strip.dot(residual, residual)
        if square <= goal:
            return strip.dot(u, load)
        direction = residual + square / previous * direction
    return math.nan


def next_line() -> str:
    """Gives all ranks the next line of rank 0's stdin, or "" at its end."""
    line = sys.stdin.readline() if WORLD.Get_rank() == 0 else ""
    # A blocking call would spin between requests, on cores that other solves may have.
    arrival, pause = WORLD.Ibarrier(), 1e-5
    while not arrival.Test():
        time.sleep(pause)
        pause = min(2 * pause, 1e-3)
    return str(WORLD.bcast(line))


for line in iter(next_line, ""):
    request = json.loads(line)
    samples = zip(request["inputs"]["a"], request["inputs"]["b"])
    means = [solve(request["parameters"]["cells"], a, b) for a, b in samples]
    if WORLD.Get_rank() == 0:
        print(json.dumps({"id": request["id"], "outputs": {"temperature": means}}), flush=True)
