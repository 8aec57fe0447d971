"""Recompute a run's mean and variance from result.h5, and plot its levels.

    python3 read_result.py out/result.h5 levels.png [OUTPUT]

Reading takes h5py and numpy alone. The estimates are those of the archived
samples, which it loads a level at a time.
"""

import sys
from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.figure import Figure


class Level(NamedTuple):
    """A level's terms in the two sums, and the variance of one sample."""

    level: int
    mean: float
    variance: float
    sample_variance: float


def read_level(group: h5py.Group, output: str | None) -> Level:
    if "strata" in group:
        sys.exit("this example does not weigh strata; use mlmc analyze")
    names = list(group["fine"].attrs["columns"])
    if output is not None and output not in names:
        sys.exit(f"there is no output {output}; choose from {names}")
    column = names.index(output) if output else 0
    fine = group["fine"][:, column]
    coarse = group["coarse"][:, column] if "coarse" in group else np.zeros_like(fine)
    if len(fine) < 2:
        sys.exit(f"{group.name} has too few archived samples")
    if len(fine) < group.attrs["samples"]:
        print(f"{group.name}: only {len(fine)} of {group.attrs['samples']} samples are archived", file=sys.stderr)
    difference = fine - coarse
    return Level(group.attrs["level"], difference.mean(), fine.var(ddof=1) - coarse.var(ddof=1), difference.var(ddof=1))


def read_levels(path: str, output: str | None) -> list[Level]:
    with h5py.File(path) as file:
        if file.attrs.get("format_version") not in (1, 2):
            sys.exit(f"{path} is not an mlmc result of format 1 or 2")
        groups = [file["levels"][name] for name in sorted(file["levels"], key=int)]
        if "coarse" not in groups[-1]:  # a single-level run counts only its finest level
            groups = groups[-1:]
        return [read_level(group, output) for group in groups]


def plot(levels: list[Level], path: str) -> None:
    figure = Figure(figsize=(8, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    numbers = [level.level for level in levels]
    left.semilogy(numbers, [abs(level.mean) for level in levels], "o-")
    left.set(xlabel="level", ylabel="|E[fine − coarse]|", xticks=numbers)
    right.semilogy(numbers, [level.sample_variance for level in levels], "o-")
    right.set(xlabel="level", ylabel="Var[fine − coarse]")
    figure.savefig(path)


def main(path: str, picture: str, output: str | None = None) -> None:
    levels = read_levels(path, output)
    print("mean", sum(level.mean for level in levels))
    print("variance", sum(level.variance for level in levels))
    plot(levels, picture)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
