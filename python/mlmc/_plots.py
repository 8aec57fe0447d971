"""Draws a result with matplotlib."""

from typing import Any

import numpy
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ._program import RefusedError
from ._result import Result, label

# The corners of VTK's plane cells, in the order of their outline. A polygon has all of its points.
_POLYGON = 7
_CORNERS = {5: [0, 1, 2], 8: [0, 1, 3, 2], 9: [0, 1, 2, 3], 22: [0, 1, 2], 23: [0, 1, 2, 3], 28: [0, 1, 2, 3]}


def _title(estimate: dict[str, Any]) -> str:
    return label(estimate).replace("$", r"\$")


def convergence(result: Result) -> Figure:
    if not result.summary["estimates"] or not result.summary["levels"]:
        raise RefusedError("the run has no estimate yet; let its pilot end")
    levels, history = result.levels, result.history
    names = ["-".join(map(str, row.get("index") or row.get("group") or [row["level"]]))
             for row in result.summary["levels"]]
    places = numpy.arange(len(names))
    figure, ((means, variances), (samples, errors)) = pyplot.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
    figure.suptitle(_title(result.summary["estimates"][0]))
    for ax, column, name in ((means, "mean", "|mean|"), (variances, "variance", "variance")):
        ax.plot(places, levels["fine_" + column].abs(), "o-", label="fine")
        ax.plot(places[1:], levels[column].abs()[1:], "s--", label="fine − coarse")
        ax.set(ylabel=name)
        ax.legend()
    samples.plot(places, levels["samples"], "o-")
    samples.set(ylabel="samples")
    for ax in (means, variances, samples):
        ax.set_xticks(places, names, rotation=90 if len(names) > 8 else 0)
        ax.set(xlabel="level")
        ax.set_yscale("log", nonpositive="mask")
    history = history[history["estimate"] == 0]
    errors.plot(history["work"], history["standard_error"], "o-", label="standard error")
    errors.plot(history["work"], history["bias"], "s--", label="bias")
    if tolerance := result.summary["estimates"][0]["tolerance"]:
        errors.axhline(tolerance, color="gray", linestyle=":", label="tolerance")
    errors.set(xlabel="work", ylabel="error")
    errors.set_xscale("log", nonpositive="mask")
    errors.set_yscale("log", nonpositive="mask")
    errors.legend()
    return figure


def _band(ax: Axes, x: Any, value: Any, lower: Any, upper: Any, name: str) -> None:
    (line,) = ax.plot(x, value, label=name)
    ax.fill_between(x, lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)
    ax.set_ylabel(name)


def curve(result: Result, row: int, ax: Axes | None) -> Axes:
    table, estimate = result.curve(row), result.summary["estimates"][row]
    ax = ax or pyplot.subplots(layout="constrained")[1]
    _band(ax, table["x"], table["value"], table["lower"], table["upper"], _title(estimate))
    ax.set_xlabel(estimate["output"], parse_math=False)
    return ax


def _outlines(result: Result, row: int) -> tuple[Any, list[Any], bool]:
    """Returns a mesh's points, the corners of its cells if all are plane, and whether the values are in the cells."""
    try:
        import h5py
    except ImportError:
        return None, [], False
    files = [result.path / "checkpoint.h5", result.path / "result.h5", result.path]
    with h5py.File(next(path for path in files if path.is_file()), "r") as file:
        group = file.get(f"estimates/{row}")
        if group is None or "mesh/types" not in group:
            return None, [], False
        mesh = {name: group["mesh"][name][:] for name in ("points", "types", "offsets", "connectivity")}
        on_cells = bool(group.attrs["on_cells"])
    if not set(mesh["types"]) <= {_POLYGON, *_CORNERS}:
        return None, [], False
    cells = numpy.split(mesh["connectivity"], mesh["offsets"][1:-1])
    return mesh["points"], [cell[_CORNERS.get(kind, slice(None))] for kind, cell in zip(mesh["types"], cells)], on_cells


def field(result: Result, row: int, component: int, ax: Axes | None) -> Axes:
    data, name = result.field(row), _title(result.summary["estimates"][row])
    value, lower, upper = (array.reshape(len(array), -1) for array in (data.value, data.lower, data.upper))
    if not 0 <= component < value.shape[1]:
        raise RefusedError(f"the field's components are 0 to {value.shape[1] - 1}, not {component}")
    if value.shape[1] > 1:
        name += f"[{component}]"
    value, lower, upper = value[:, component], lower[:, component], upper[:, component]
    # A line or a plane in space is drawn in the axes along which it extends.
    extents = numpy.ptp(data.points, axis=0)
    axes = [axis for axis, extent in enumerate(extents) if extent > 1e-9 * extents.max()] or [0]
    points = data.points[:, axes]
    ax = ax or pyplot.figure(layout="constrained").add_subplot(projection="3d" if len(axes) == 3 else None)
    ax.set(**{f"{screen}label": "xyz"[axis] for screen, axis in zip("xyz", axes)})
    if len(axes) == 1:
        order = numpy.argsort(points[:, 0])
        _band(ax, points[order, 0], value[order], lower[order], upper[order], name)
        return ax
    corners, cells, on_cells = _outlines(result, row)
    if not cells or len(axes) == 3:
        colours = ax.scatter(*points.T, c=value, s=min(40, max(1, 40_000 / len(value))))
    elif on_cells:
        outlines = [corners[cell][:, axes] for cell in cells]
        colours = ax.add_collection(PolyCollection(outlines, array=value, edgecolors="face"))
        ax.autoscale_view()
    else:
        triangles = [(cell[0], cell[k], cell[k + 1]) for cell in cells for k in range(1, len(cell) - 1)]
        colours = ax.tripcolor(*points.T, value, triangles=triangles, shading="gouraud")
    ax.set_aspect("equal")
    ax.figure.colorbar(colours, ax=ax, label=name, pad=0.15 if len(axes) == 3 else 0.05)
    return ax
