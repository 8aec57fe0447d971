"""Solves the rows of DIR/requests.csv, and adds their outputs to DIR/results.csv.

Each is -u'' + k^2 u = 1 with u(0) = u(1) = 0, whose flux u'(0) is tanh(k / 2) / k. Usage: solve.py DIR
"""

import csv
import sys
from pathlib import Path


def flux(cells: int, k: float) -> float:
    h = 1 / cells
    # Eliminating from the right end leaves u[i] = ratio * u[i - 1] + offset.
    ratio = offset = 0.0
    for _ in range(cells - 1):
        ratio = 1 / (2 + (k * h) ** 2 - ratio)
        offset = (h * h + offset) * ratio
    return offset / h + h / 2


folder = Path(sys.argv[1])
with open(folder / "requests.csv", newline="") as requests, open(folder / "results.csv", "a", newline="") as results:
    writer = csv.writer(results)
    if results.tell() == 0:
        writer.writerow(["id", "flux"])
    for row in csv.DictReader(requests):
        writer.writerow([row["id"], flux(int(row["cells"]), float(row["k"]))])
