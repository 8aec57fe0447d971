"""A run's results as tables and arrays. Every number is the program's own.

Workers import this package along with their function, so the slow libraries are imported only on use.
"""

from __future__ import annotations

import json
import math
import tempfile
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _program
from ._function import reword
from ._program import RefusedError, StrPath

if TYPE_CHECKING:
    import numpy
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray
    from pandas import DataFrame

_ESTIMATE_COLUMNS = ["statistic", "output", "value", "rmse", "bias", "standard_error", "interval", "tolerance"]
_TEXT_COLUMNS = ("term", "solve", "statistic", "output", "name", "reason")
# The quote that an export puts before text that a spreadsheet would evaluate.
_FORMULA_QUOTE = r"""(^|[;\t\r\n])'([\s"]*[=+\-@＝＋－＠])"""


@dataclass(frozen=True, eq=False)
class Field:
    """A statistic at n places. With c > 1 components, the arrays but for points are n x c."""

    # n x dimensions: the points, or the centres of the cells. For a vector in a norm, the elements' numbers.
    points: NDArray[numpy.float64]
    value: NDArray[numpy.float64]
    rmse: NDArray[numpy.float64]
    lower: NDArray[numpy.float64]
    upper: NDArray[numpy.float64]


def _table(rows: Any, columns: list[str]) -> DataFrame:
    """Returns rows of JSON as a table, with NaN for null. One without rows has the given columns."""
    import pandas

    def known(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: known(item) for key, item in value.items()}
        return [known(item) for item in value] if isinstance(value, list) else math.nan if value is None else value

    return pandas.DataFrame(known(rows)) if rows else pandas.DataFrame(columns=columns)


def label(estimate: dict[str, Any]) -> str:
    """Returns a name such as "quantile 0.9 of drag"."""
    arguments = [f" {estimate[key]:g}" for key in ("order", "probability", "threshold", "k") if key in estimate]
    if "side" in estimate:
        arguments.insert(0 if "threshold" in estimate else len(arguments), f" {estimate['side']}")
    output = estimate.get("output") or ", ".join(estimate.get("outputs", []))
    return f"{estimate['statistic']}{''.join(arguments)} of {output}"


class Result:
    """A finished or unfinished run, as run and load return it.

    Samples, history and fields are read from the folder on first use, and so follow a run that has gone on since.
    """

    def __init__(self, path: Path, summary: bytes, program: str) -> None:
        self.path = path
        # The JSON result.
        self.summary: dict[str, Any] = json.loads(summary)
        self._program = program
        self._exported: dict[str, DataFrame] = {}

    @property
    def status(self) -> str:
        """One of converged, completed, not_converged, interrupted, failed, running and not_started."""
        return str(self.summary["status"])

    @property
    def estimates(self) -> DataFrame:
        """A row for each estimate, with the columns of the JSON result."""
        return _table(self.summary["estimates"], _ESTIMATE_COLUMNS)

    @property
    def levels(self) -> DataFrame:
        """A row for each level, with the columns of the JSON result."""
        return _table(self.summary["levels"], ["level", "samples", "failed", "cost", "mean", "variance"])

    @property
    def diagnostics(self) -> DataFrame:
        """The code and the message of each warning."""
        return _table(self.summary["diagnostics"], ["code", "message"])

    @property
    def history(self) -> DataFrame:
        """A row for each iteration and estimate."""
        return self.table("history")

    def table(self, name: str) -> DataFrame:
        """Returns any table of mlmc export, such as "failures"."""
        return self._export(name).copy()

    def _export(self, name: str) -> DataFrame:
        import pandas

        if name not in self._exported:
            with tempfile.TemporaryFile() as file:
                _program.ask(self._program, "export", str(self.path), f"--table={name}", to=file)
                file.seek(0)
                texts = [column for column in pandas.read_csv(file, nrows=0) if column.startswith("text_")]
                file.seek(0)
                table = pandas.read_csv(
                    file, float_precision="round_trip", keep_default_na=False, na_values=[""], low_memory=False,
                    dtype=dict.fromkeys([*_TEXT_COLUMNS, *texts], str),
                )
            table.columns = table.columns.str.replace(_FORMULA_QUOTE, r"\1\2", regex=True)
            for column in table.select_dtypes(exclude=["number", "bool"]):
                table[column] = table[column].replace(_FORMULA_QUOTE, r"\1\2", regex=True)
            # The export writes 3.0 as 3, but a column's type should not depend on its values.
            measured = table.select_dtypes("integer").filter(regex="^(fine_|coarse_|output_|cost$|value$)")
            self._exported[name] = table.astype(dict.fromkeys(measured, float))
        return self._exported[name]

    def samples(self, level: int | str | None = None) -> DataFrame:
        """Returns the archived samples of a level, or of all: input_*, fine_* and coarse_*.

        A multi-index or multi-fidelity run has a row for each solve, and its levels are named as in "2-0-1".
        Under importance sampling each row has a role and a weight.
        """
        table = self._export("samples")
        if level is None:
            return table.copy()
        rows = self.summary["levels"] + self.summary.get("bias_levels", [])
        rows = rows + self.summary.get("importance", {}).get("levels", [])
        names = ["-".join(map(str, row.get("index") or row.get("group") or [row["level"]])) for row in rows]
        if str(level) not in names:
            raise RefusedError(f"the run has no level {level}; it has {', '.join(dict.fromkeys(names)) or 'none yet'}")
        if "term" in table:
            return table[table["term"].str.replace(r"^\D*", "", regex=True) == str(level)].reset_index(drop=True)
        return table[table["level"] == int(level)].reset_index(drop=True)

    def _choose(self, kind: str, key: str, output: str | int | None, statistic: str | None) -> int:
        """Returns the row of the one estimate that has a key and fits the rest."""
        known = {row: estimate for row, estimate in enumerate(self.summary["estimates"]) if key in estimate}
        rows = [
            row for row, estimate in known.items()
            if output in (None, row, estimate.get("output")) and statistic in (None, estimate["statistic"])
        ]
        if len(rows) == 1:
            return rows[0]
        if not known:
            raise RefusedError(f"the run has no estimate of {kind}")
        choices = "; ".join(f"{row}: {label(estimate)}" for row, estimate in known.items())
        raise RefusedError(f"{len(rows)} estimates fit; give an output and a statistic, or a row ({choices})")

    def curve(self, output: str | int | None = None, statistic: str | None = None) -> DataFrame:
        """Returns a cdf or a pdf, chosen by its output and statistic or by its row in estimates."""
        estimate = self.summary["estimates"][self._choose("a cdf or a pdf", "x", output, statistic)]
        columns = {"x": "x", "value": "value", "rmse": "pointwise_rmse", "lower": "lower", "upper": "upper"}
        return _table({column: estimate[key] for column, key in columns.items()}, []).astype(float)

    def sobol(self, output: str | int | None = None) -> DataFrame:
        """Returns Sobol' indices, by their kind (first, total or second) and their input."""
        estimate = self.summary["estimates"][self._choose("Sobol' indices", "first", output, None)]
        rows = [
            {"kind": kind, "input": name, **index}
            for kind in ("first", "total", "second") for name, index in estimate.get(kind, {}).items()
        ]
        return _table(rows, []).set_index(["kind", "input"])

    def field(self, output: str | int | None = None, statistic: str | None = None) -> Field:
        """Returns a statistic of a field, chosen by its output and statistic or by its row in estimates."""
        row = self._choose("a field", "field", output, statistic)
        table = self._export("fields")
        table = table[table["estimate"] == row]
        places = table[table["component"] == 0]
        points = places[[axis for axis in "xyz" if places[axis].notna().all()] or ["point"]].to_numpy(float)
        shape = (len(places), -1) if len(table) > len(places) else (-1,)
        arrays = (table[name].to_numpy(float).reshape(shape) for name in ("value", "rmse", "lower", "upper"))
        return Field(points, *arrays)

    def plot_convergence(self) -> Figure:
        """Plots the first estimate's differences, variances and samples by level, and its error by work."""
        from . import _plots

        return _plots.convergence(self)

    def plot_curve(self, output: str | int | None = None, statistic: str | None = None, ax: Axes | None = None) -> Axes:
        """Plots a cdf or a pdf with its intervals."""
        from . import _plots

        return _plots.curve(self, self._choose("a cdf or a pdf", "x", output, statistic), ax)

    def plot_field(
        self, output: str | int | None = None, statistic: str | None = None, component: int = 0, ax: Axes | None = None
    ) -> Axes:
        """Plots a statistic of a field: on a line with its intervals, and otherwise in colours."""
        from . import _plots

        return _plots.field(self, self._choose("a field", "field", output, statistic), component, ax)

    def __repr__(self) -> str:
        def number(value: object, digits: int) -> str:
            return f"{value:.{digits}g}" if isinstance(value, int | float) else "-"

        samples = ", ".join(str(level["samples"]) for level in self.summary["levels"])
        lines = [f"mlmc.Result of {self.path}: {self.status}", f"  samples by level: {samples or 'none'}"]
        rows = [("estimate", "value", "rmse", "tolerance")]
        for estimate in self.summary["estimates"]:
            method = "curve()" if "x" in estimate else "sobol()" if "first" in estimate else None
            name = label(estimate) + (f" ({estimate['norm']} norm)" if "field" in estimate else "")
            value = method or number(estimate["value"], 6)
            rows.append((name, value, number(estimate["rmse"], 3), number(estimate["tolerance"], 3)))
        width = max(len(row[0]) for row in rows)
        lines += [f"  {name:{width}} {value:>12} {rmse:>9} {tolerance:>9}" for name, value, rmse, tolerance in rows]
        notes = [f"{note['code']}: {note['message']}" for note in self.summary["diagnostics"]]
        lines += [textwrap.fill(note, 100, initial_indent="  ", subsequent_indent="    ") for note in notes]
        if "error" in self.summary:
            lines.append(textwrap.indent(reword(self.summary["error"]), "  "))
        return "\n".join(lines)


def load(path: StrPath, *, binary: StrPath | None = None) -> Result:
    """Reads a run's folder or its result.h5. A run that has not ended is read as it stands."""
    program, path = _program.find(binary), Path(path).absolute()
    return Result(path, _program.ask(program, "status", str(path), "--json"), program)
