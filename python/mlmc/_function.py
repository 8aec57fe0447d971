"""Makes a Python function the worker of a study.

The worker's command is always the same word, so a run's identity owes nothing to the interpreter or to any path. That
word is a script on the PATH, which holds the function's digest. The program watches it as it does any solver's file.
"""

import json
import os
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from . import _study, _worker
from ._program import RefusedError

COMMAND = "mlmc-python-function"


def stage(function: Callable[..., object], study: _study.Table | None, home: Path) -> dict[str, object]:
    """Writes the worker's files to a folder, and returns the overrides that attach it."""
    import cloudpickle

    from ._fingerprint import fingerprint

    if not callable(function):
        raise RefusedError(f"model must be a function, not {function!r:.60}; a built-in model is named in the study")
    try:
        (home / _worker.FUNCTION).write_bytes(cloudpickle.dumps(function))
        known = fingerprint(function)
    except Exception as error:
        raise RefusedError(
            f"the function cannot be sent to the workers: {error}; make that object inside the function, "
            "or move both to a module and import the function from there"
        ) from error
    overrides: dict[str, object] = {"model.name": "worker", "model.command": [COMMAND]}
    outputs, optional = None, []
    if study is not None:
        model = (_study.entries(study.get("model")) or [{}])[0]
        listed = _study.entries(model.get("outputs"))
        if not listed:
            overrides["model.outputs"], listed = ["output"], [{"name": "output"}]
        outputs = [
            _worker.Output(str(one.get("name")).strip(), one.get("size"), bool(one.get("series") or one.get("field")))
            for one in listed if "expression" not in one
        ]
        for entry in _study.entries(study.get("derived")):
            optional += re.findall(r"\w+", str(entry.get("expression")).lower())
    path = [os.path.abspath(folder) for folder in sys.path]
    job = _worker.Job(os.getcwd(), path, outputs, optional, known.stamps, known.lines)
    (home / _worker.JOB).write_text(json.dumps(job, default=str))
    (home / "start").write_bytes(os.fsencode("exec " + shlex.join([sys.executable, _worker.__file__, str(home)])))
    (home / COMMAND).write_text(f'#!/bin/sh\n# {known.digest}\n. "${{0%/*}}/start"\n')
    (home / COMMAND).chmod(0o700)
    if not os.access(home / COMMAND, os.X_OK):
        raise RefusedError(f"no program may be started from {home.parent}; set TMPDIR to another folder")
    return overrides


def reword(message: str) -> str:
    """Speaks of the function instead of its script, which is gone by the time that anyone could replay it."""
    message = re.sub(rf"\nReplay it with:\n.*{COMMAND}.*", "", message)
    message = message.replace("the worker failed on its first request, which has no samples: it ended with exit "
                              "status 1\nIts stderr ended with:", "the function cannot be called:")
    return re.sub(rf"/\S*/{COMMAND}", "the function (or what it uses)", message)
