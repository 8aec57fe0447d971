"""The worker that calls a Python function. It runs as a script, and imports only what the function needs."""

import inspect
import json
import linecache
import numbers
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Output(NamedTuple):
    name: str
    size: int | None = None
    # A series or a field, whose form the program checks.
    free: bool = False


class Job(NamedTuple):
    """What a worker is told. It is saved as JSON, beside the pickled function."""

    folder: str
    path: list[str]
    # None where only the program can read the study.
    outputs: list[Output] | None
    # The names in derived values, which need not reach the function themselves.
    optional: list[str]
    # The size and the time of each module's file, as the run's guard knows it.
    stamps: dict[str, list[int]]
    # The source of code that is sent whole, for tracebacks.
    lines: dict[str, list[str]]


JOB, FUNCTION, TRACEBACK = "job.json", "function.pickle", "traceback.txt"


class BadReturn(Exception):
    """A function's value that does not fit the study's outputs."""


def stamp(path: str) -> list[int]:
    try:
        status = os.stat(path)
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns]


def by_name(value: Any, outputs: list[Output] | None) -> list[tuple[Output, Any]]:
    """Divides a function's value among the outputs."""
    labelled = value._asdict() if hasattr(value, "_asdict") else value
    labels = {str(key).lower(): key for key in labelled.keys()} if hasattr(labelled, "keys") else {}
    if outputs is None:
        if not labels:
            raise BadReturn("the function must return a dict, since Python's tomllib cannot read this study's outputs")
        return [(Output(name, free=True), labelled[key]) for name, key in labels.items()]
    if labels and all(output.name.lower() in labels for output in outputs):
        return [(output, labelled[labels[output.name.lower()]]) for output in outputs]
    listed = hasattr(value, "__len__") and not isinstance(value, Mapping | str | set) and getattr(value, "ndim", 1) > 0
    if len(outputs) == 1 and (outputs[0].free or not isinstance(value, Mapping) and (outputs[0].size or not listed)):
        return [(outputs[0], value)]
    if listed and len(value) == len(outputs):
        return list(zip(outputs, value))
    returned = f"{len(value)} values" if listed else f"the keys {list(value)}" if labels else f"{value!r:.60}"
    raise BadReturn(
        f"the function returned {returned}, but the outputs are {[output.name for output in outputs]}; "
        "return one value for each, or list them in model.outputs"
    )


def plain(value: Any) -> Any:
    """Converts what JSON does not know."""
    if hasattr(value, "tolist"):
        return float(value) if isinstance(value, numbers.Real) else value.tolist()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "__float__") and not isinstance(value, complex):
        return float(value)
    raise BadReturn(f"the function returned {value!r:.60} where a real number belongs")


def flatten(value: Any) -> list[float]:
    if isinstance(value, int | float):
        return [float(value)]
    if isinstance(value, list | tuple):
        return [number for item in value for number in flatten(item)]
    return flatten(plain(value))


def encode(output: Output, value: Any) -> str:
    """Returns a sample's entry in a reply."""
    if output.free:
        return json.dumps(value, default=plain)
    values = flatten(value)
    if len(values) != (output.size or 1):
        raise BadReturn(f"the function returned {len(values)} numbers for {output.name}, whose size is "
                        f"{output.size or 1}; give the output its size in model.outputs")
    return json.dumps(values if output.size else values[0])


class Worker:
    def __init__(self, home: str) -> None:
        self.home = home
        with open(os.path.join(home, JOB)) as text:
            self.job = job = Job(*json.load(text))
        self.outputs = None if job.outputs is None else [Output(*output) for output in job.outputs]
        for path, was in job.stamps.items():
            if stamp(path) != was:
                sys.exit(f"{path} has changed since the run began; run again to have the change checked")
        for name, lines in job.lines.items():
            linecache.cache[name] = (0, None, lines, name)
        # Modules are imported as the caller would import them, but the function runs in the worker's own folder.
        sys.path[:], own = job.path, os.getcwd()
        os.chdir(job.folder)
        with open(os.path.join(home, FUNCTION), "rb") as file:
            self.function: Callable[..., object] = pickle.load(file)
        os.chdir(own)
        self.names: dict[tuple[str, ...], list[str]] = {}

    def choose(self, given: tuple[str, ...]) -> list[str]:
        """Returns the names of the arguments to pass, or exits if the function cannot take them."""
        try:
            signature = inspect.signature(self.function)
        except ValueError:
            return list(given)
        parameters = signature.parameters
        takes_all = any(p.kind == p.VAR_KEYWORD for p in parameters.values())
        names = [name for name in given if takes_all or name in parameters or name.lower() not in self.job.optional]
        names += [name for name in ("seed", "level") if name in parameters and name not in given]
        try:
            signature.bind(**dict.fromkeys(names))
        except TypeError as error:
            sys.exit(f"the function takes ({', '.join(parameters)}), but the study gives ({', '.join(given)}): {error}")
        return names

    def answer(self, request: dict[str, Any]) -> str:
        given = (*request["inputs"], *request["parameters"])
        if given not in self.names:
            self.names[given] = self.choose(given)
        samples: list[dict[str, str]] = []
        errors: list[str | None] = []
        for i, seed in enumerate(request["seeds"]):
            values = {"seed": seed, "level": request["level"], **request["parameters"]}
            for name, column in request["inputs"].items():
                values[name] = vector(column[i]) if isinstance(column[i], list) else column[i]
            try:
                returned = self.function(**{name: values[name] for name in self.names[given]})
                samples.append({output.name: encode(output, part) for output, part in by_name(returned, self.outputs)})
                errors.append(None)
            except (Exception, SystemExit) as error:
                samples.append({})
                errors.append(self.explain(error))
        columns = ",".join(
            json.dumps(name) + ":[" + ",".join(sample.get(name, "null") for sample in samples) + "]"
            for name in {name: None for sample in samples for name in sample}
        )
        return f'{{"id":{request["id"]},"outputs":{{{columns}}},"errors":{json.dumps(errors)}}}'

    def explain(self, error: BaseException) -> str:
        """Prints a traceback, keeps the first for the caller, and returns the reason of the failure."""
        if isinstance(error, BadReturn):
            return str(error)
        if isinstance(error, FileNotFoundError):
            error.add_note("The function runs in a folder of its own; give it absolute paths, or use model.link.")
        frames = error.__traceback__.tb_next if error.__traceback__ else None
        text = "".join(traceback.format_exception(type(error), error, frames))
        print(text, end="", file=sys.stderr, flush=True)
        try:
            with open(os.path.join(self.home, TRACEBACK), "x", errors="replace") as file:
                file.write(text)
        except OSError:
            pass
        where = f" (in {frames.tb_frame.f_code.co_name}, line {frames.tb_lineno})" if frames else ""
        return f"{type(error).__name__}: {error}{where}"


def vector(values: list[Any]) -> object:
    import numpy

    return numpy.array(values, dtype=None if values and isinstance(values[0], str) else float)


def main() -> None:
    # The protocol moves to descriptors of its own, out of reach of Python, C and the function's children.
    requests, replies = open(os.dup(0), "rb"), open(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    worker = Worker(sys.argv.pop())
    for line in requests:
        print(worker.answer(json.loads(line)), file=replies, flush=True)


if __name__ == "__main__":
    main()
