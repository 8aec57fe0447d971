import os
import pty
import signal
import termios
from pathlib import Path

import pytest
from conftest import PACKAGE, alive, decay, finish, samples_in, start, wait_for

import mlmc

MPIRUN = PACKAGE.parent / "scripts" / "mpirun.sh"
# Its solves on level 1 hang until there is a file named go.
SLOW = """
import os, pathlib, time
here = pathlib.Path.cwd()
def solve(rate, steps):
    while steps > 4 and not (here / "go").exists():
        (here / "pids.tmp").write_text(f"{os.getpid()} {os.getppid()}")
        (here / "pids.tmp").rename(here / "pids")
        time.sleep(0.1)
    return rate / steps
print(mlmc.run(study(), "out", solve, workers=1).status)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_script_leaves_a_checkpoint_and_no_process(number):
    script = start("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SLOW)
    wait_for(Path("pids").exists)
    script.send_signal(number)
    assert ("KeyboardInterrupt" in finish(script, -number)[1]) == (number == signal.SIGINT)
    if number == signal.SIGKILL:
        wait_for(lambda: not any(map(alive, Path("pids").read_text().split())))
    assert not any(map(alive, Path("pids").read_text().split()))
    assert mlmc.load("out").status == "interrupted"
    if number == signal.SIGINT:
        Path("go").touch()
        assert finish(start(SLOW)) == ("completed\n", "")


def test_a_terminal_gets_a_bar():
    terminal, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    script, shown = start(SLOW, stderr=theirs), b""
    os.close(theirs)
    while b"%|" not in shown or b"iteration 1" not in shown:
        shown += os.read(terminal, 1000)
    Path("go").touch()
    assert finish(script)[0] == "completed\n"
    os.close(terminal)


@pytest.mark.parametrize("ranks, mpi4py", [(4, True), (2, False)])
def test_ranks_make_one_run_with_the_same_bits(ranks, mpi4py):
    script = "from mpi4py import MPI" if mpi4py else "import sys; sys.modules['mpi4py'] = None"
    script += """
import os
result = mlmc.run(study(run={"samples": [200, 50]}), "out", lambda rate, steps: rate / steps, workers=1)
try:
    mlmc.run(study(), "out", lambda rate, steps: rate, seed=2)
except mlmc.RefusedError as error:
    mean = result.summary["estimates"][0]["value"]
    os.write(1, f"{result.summary['timing']['ranks']} {mean} {error}\\n".encode())
"""
    # Debian's mpi4py has Open MPI, whichever library the program has.
    launcher = ["env", "MPI=openmpi", MPIRUN] if mpi4py else [MPIRUN]
    lines = finish(start(script, *launcher, str(ranks)))[0].splitlines()
    alone = mlmc.run(decay(run={"samples": [200, 50]}), "alone", lambda rate, steps: rate / steps, workers=1)
    assert lines == [lines[0]] * ranks and lines[0].startswith(f"{ranks} {alone.estimates.value[0]} ")
    assert ("seed" if mpi4py else "needs mpi4py") in lines[0]
    assert samples_in("out") == samples_in("alone")
