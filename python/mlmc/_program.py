"""Finds the program mlmc, calls it, and turns its complaints into exceptions."""

import os
import shutil
import subprocess
from typing import IO

StrPath = str | os.PathLike[str]

REFUSED = 2
# Without these, the program does not take itself for one of a launcher's ranks.
_RANK_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMI_SIZE", "PMIX_RANK", "SLURM_STEP_ID")


class Error(Exception):
    """A request that mlmc did not carry out."""


class RefusedError(Error):
    """A bad study or option, a folder in use, or one that holds another study or model."""


class FailedError(Error):
    """A solver, the disk or MPI failed. The work so far is kept."""


def find(binary: StrPath | None) -> str:
    """Returns the absolute path of the program."""
    name = os.fspath(binary or os.environ.get("MLMC_BINARY") or "mlmc")
    path = shutil.which(os.path.expanduser(name))
    if path is None:
        raise Error(
            f"cannot find the program {name}; install it with make install, and put it on the PATH "
            "or give its path in MLMC_BINARY or binary="
        )
    return os.path.abspath(path)


def error(code: int, message: str) -> Error:
    """Returns the exception for an exit code."""
    if code < 0:
        return FailedError(f"the program mlmc was killed by signal {-code}\n{message}".strip())
    kind = RefusedError if code == REFUSED else FailedError
    return kind(message or f"the program mlmc ended with exit status {code}")


def ask(program: str, *arguments: str, to: IO[bytes] | None = None) -> bytes:
    """Carries out a command that reads a run. Its output goes to a file, or else is returned."""
    environment = {name: value for name, value in os.environ.items() if name not in _RANK_VARIABLES}
    ended = subprocess.run(
        [program, *arguments], stdin=subprocess.DEVNULL, stdout=to or subprocess.PIPE, stderr=subprocess.PIPE,
        env=environment,
    )
    if ended.returncode != 0:
        raise error(ended.returncode, ended.stderr.decode(errors="replace").removeprefix("mlmc: ").strip())
    return ended.stdout
