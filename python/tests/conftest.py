"""The tests drive the program that MLMC_BINARY names, as "make test-python" sets it."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

# Idle threads of NumPy's BLAS and of Open MPI would double the tests' CPU time.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMPI_MCA_mpi_yield_when_idle="1")

PACKAGE = Path(__file__).parents[1]
# Euler's method for y' = -rate y has the limit exp(-rate), and this is its mean.
EXACT = math.exp(-0.5) - math.exp(-1.5)


def decay(**tables):
    return {
        "input": [{"name": "rate", "distribution": "uniform", "min": 0.5, "max": 1.5}],
        "level": [{"steps": 4**k, "cost": 4**k} for k in range(1, 5)],
        "run": {"samples": [8, 4]},
        **tables,
    }


def samples_in(folder):
    import h5py

    with h5py.File(Path(folder, "result.h5")) as file:
        return {name: level["fine"][:].tobytes() for name, level in file["levels"].items()}


def start(script, *launcher, **options):
    """Starts a script in which study() is decay()."""
    Path("script.py").write_text(f"import mlmc\nstudy = lambda **tables: {decay()!r} | tables\n{script}")
    environment = os.environ | {"PYTHONPATH": str(PACKAGE)}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": environment} | options
    return subprocess.Popen([*launcher, sys.executable, "script.py"], **options)


def finish(process, code=0):
    printed = process.communicate(timeout=120)
    assert process.returncode == code, printed
    return printed


def wait_for(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
