"""Solves -k ΔT = 1 + a x on the unit disc, with T = 0 on its rim, by linear finite elements.

The exact T is (1 - x^2 - y^2) (2 + a x) / (8 k). It writes plate.vtk. Usage: plate.py RINGS K A
"""

import math
import sys

Point = tuple[float, float]
Triangle = tuple[int, int, int]


def disc(rings: int) -> tuple[list[Point], list[Triangle]]:
    """Ring r has 6 r points, and the rim comes last."""
    points: list[Point] = [(0.0, 0.0)]
    triangles: list[Triangle] = []
    inner = [0]
    for r in range(1, rings + 1):
        outer = list(range(len(points), len(points) + 6 * r))
        angles = [math.tau * j / len(outer) for j in range(len(outer))]
        points += [(r / rings * math.cos(angle), r / rings * math.sin(angle)) for angle in angles]
        for j, point in enumerate(outer):
            i = j - j // r
            following = outer[(j + 1) % len(outer)]
            triangles.append((inner[i % len(inner)], point, following))
            if (j + 1) % r:
                triangles.append((inner[i], following, inner[(i + 1) % len(inner)]))
        inner = outer
    return points, triangles


def dot(u: list[float], v: list[float]) -> float:
    return sum(x * y for x, y in zip(u, v))


def conjugate_gradients(matrix: list[dict[int, float]], load: list[float]) -> list[float]:
    solution, residual, direction = [0.0] * len(load), load, load
    start = square = dot(load, load)
    while square > 1e-16 * start:
        product = [sum(entry * direction[j] for j, entry in row.items()) for row in matrix]
        step = square / dot(direction, product)
        solution = [x + step * d for x, d in zip(solution, direction)]
        residual = [r - step * p for r, p in zip(residual, product)]
        previous, square = square, dot(residual, residual)
        direction = [r + square / previous * d for r, d in zip(residual, direction)]
    return solution


def temperature(points: list[Point], triangles: list[Triangle], rim: int, k: float, a: float) -> list[float]:
    free = len(points) - rim
    matrix: list[dict[int, float]] = [{} for _ in range(free)]
    load = [0.0] * free
    for triangle in triangles:
        x, y = zip(*(points[i] for i in triangle))
        # The gradient of a corner's hat function is normal to the opposite edge.
        edges = [(x[c - 1] - x[c - 2], y[c - 1] - y[c - 2]) for c in range(3)]
        area = (edges[0][0] * edges[1][1] - edges[0][1] * edges[1][0]) / 2
        for i, e in zip(triangle, edges):
            if i >= free:
                continue
            load[i] += area * (4 + a * (points[i][0] + sum(x))) / 12
            for j, f in zip(triangle, edges):
                if j < free:
                    matrix[i][j] = matrix[i].get(j, 0.0) + k * (e[0] * f[0] + e[1] * f[1]) / (4 * area)
    return conjugate_gradients(matrix, load) + [0.0] * rim


def write(path: str, points: list[Point], triangles: list[Triangle], values: list[float]) -> None:
    lines = ["# vtk DataFile Version 3.0", "plate", "ASCII", "DATASET UNSTRUCTURED_GRID"]
    lines += [f"POINTS {len(points)} double", *(f"{x} {y} 0" for x, y in points)]
    lines += [f"CELLS {len(triangles)} {4 * len(triangles)}", *(f"3 {i} {j} {k}" for i, j, k in triangles)]
    lines += [f"CELL_TYPES {len(triangles)}", *["5"] * len(triangles)]
    lines += [f"POINT_DATA {len(points)}", "SCALARS temperature double", "LOOKUP_TABLE default", *map(str, values)]
    with open(path, "w") as file:
        print(*lines, sep="\n", file=file)


def main(rings: int, k: float, a: float) -> None:
    points, triangles = disc(rings)
    write("plate.vtk", points, triangles, temperature(points, triangles, 6 * rings, k, a))


main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))
