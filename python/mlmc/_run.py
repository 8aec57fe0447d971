"""Runs a study."""

import contextlib
import datetime
import os
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from . import _function, _program, _ranks, _study, _worker
from ._process import WITH_RESULT, Outcome, Stops, execute
from ._program import Error, RefusedError, StrPath
from ._result import Result, load

_STDIN = "-"


def run(
    study: StrPath | _study.Table,
    folder: StrPath,
    model: Callable[..., object] | None = None,
    *,
    workers: int | None = None,
    seed: int | None = None,
    overrides: _study.Table | None = None,
    time_limit: str | float | datetime.timedelta | None = None,
    accept_changes: bool = False,
    progress: bool | None = None,
    binary: StrPath | None = None,
) -> Result:
    """Runs a study in a folder, or continues the run there. Under mpirun or srun, every rank must call it.

    Args:
        study: A study's file, or its tables as a dict, whose paths start from the current folder.
        folder: Where the checkpoints and result.h5 go.
        model: The solver. It gets the inputs, level keys and parameters by name, and `seed` and `level` if it names
            them. It returns a number, a sequence in the order of `model.outputs`, or a dict by their names.
        workers: The solves at a time on each rank. By default the ranks share the machine's cores.
        seed: Replaces the study's.
        overrides: Replaces keys, as in {"estimate.relative_tolerance": 0.01}. None removes a key.
        time_limit: Stops with a checkpoint and the status "interrupted" after a time such as "2h", or in seconds.
        accept_changes: Continues although the model now gives other outputs.
        progress: Whether to show a bar. By default a terminal and a notebook get one.
        binary: The program mlmc. By default it is MLMC_BINARY, or is on the PATH.

    Raises:
        RefusedError: The study or the folder does not suit.
        FailedError: A solve failed. The same call continues once that is mended.
        KeyboardInterrupt: After Ctrl-C, once the checkpoint is written.
    """
    out, stops = Path(folder).absolute(), Stops()
    try:
        with contextlib.ExitStack() as stack:
            stack.enter_context(stops.held())
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mlmc-python-"))).absolute()
            ranks = stack.enter_context(contextlib.closing(_ranks.join()))
            refusal = None
            try:
                program = _program.find(binary)
                command = [program, "run", "--json", f"--output={out}", *_stage(study, model, overrides or {}, home)]
                command += _flags(workers, seed, time_limit, accept_changes)
            except Error as error:
                refusal = error
            _agree(ranks, refusal, out)
            outcome = execute(command, home, out, ranks, stops, progress)
            traceback = home / _worker.TRACEBACK
            first_traceback = traceback.read_text() if traceback.exists() else ""
        outcomes = ranks.share(outcome)
    finally:
        stops.deliver()
    if outcomes[0].code not in WITH_RESULT:
        raise _explain(outcomes)
    result = Result(out, outcomes[0].stdout, program) if outcomes[0].stdout else load(out, binary=program)
    skipped = sum(level["failed"] for level in result.summary["levels"])
    if skipped and first_traceback:
        warnings.warn(f"{skipped} samples failed and were skipped. The first exception was:\n{first_traceback}",
                      RuntimeWarning, stacklevel=2)
    return result


def _stage(
    study: StrPath | _study.Table, model: Callable[..., object] | None, overrides: _study.Table, home: Path
) -> list[str]:
    """Writes what the program will read, and returns the arguments that give it the study."""
    if isinstance(study, Mapping):
        name, text = _STDIN, _study.document(study)
    else:
        name = os.path.join(os.curdir, study) if os.fspath(study).startswith("-") else os.fspath(study)
        text = b"" if model is None else _study.read(name)
    (home / "stdin").write_bytes(text)
    if model is not None:
        tables = _study.parse(text)
        if "model.outputs" in overrides:
            changed = _study.document({"model": {"outputs": overrides["model.outputs"]}})
            tables = {**(tables or {}), **(_study.parse(changed) or {})}
        overrides = {**overrides, **_function.stage(model, tables, home)}
    return [name, *(f"--set={key}={'' if item is None else _study.toml(item, key)}" for key, item in overrides.items())]


def _flags(
    workers: int | None, seed: int | None, time_limit: str | float | datetime.timedelta | None, accept_changes: bool
) -> list[str]:
    if isinstance(time_limit, datetime.timedelta):
        time_limit = time_limit.total_seconds()
    if not isinstance(time_limit, str | None):
        time_limit = f"{time_limit:f}s"
    flags = {"workers": workers, "seed": seed, "time-limit": time_limit, "accept-changes": accept_changes or None}
    return [f"--{name}={value}" for name, value in flags.items() if value is not None]


def _agree(ranks: _ranks.Ranks, refusal: Error | None, folder: Path) -> None:
    """Raises any rank's refusal on all of them, since the others would wait for it."""
    shared = ranks.share((refusal, folder))
    for error, other in shared:
        if error is not None:
            raise refusal or error
        if other != shared[0][1]:
            raise RefusedError(f"the ranks make one run, but name both {shared[0][1]} and {other}; give all one folder")


def _explain(outcomes: list[Outcome]) -> Error:
    """Returns rank 0's error in the terms of Python, with any that a rank has of its own."""
    code, _, message = outcomes[0]
    if not message and code > 0:
        time.sleep(1)  # a launcher ends all ranks with the first, perhaps before rank 0 has spoken
        message = "the run has not ended well; rank 0 says why"
    for rank, other in enumerate(outcomes[1:], 1):
        if other.code < 0:
            message += f"\nrank {rank} was killed by signal {-other.code}"
        elif other.message.startswith(f"rank {rank}: ") and "another rank has ended" not in other.message:
            message += "\n" + other.message
    message = re.sub(r"^-(:\d+)*: ", "", _function.reword(message))
    message = re.sub(r'\nSee "mlmc run --help"', "", message).replace("--accept-changes", "accept_changes=True")
    return _program.error(code, message)
