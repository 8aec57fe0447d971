"""Runs the program until it ends, and lets nothing of it outlive the caller."""

import contextlib
import os
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ._progress import Progress
from ._ranks import Ranks

# The exit codes of a run that has converged, has not, or is interrupted.
WITH_RESULT = (0, 3, 75)
_PERIOD = 0.1
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP)
# If Python is killed, this sees its input end without a line. It stops the run, and then removes its files.
_WATCHDOG = """read -r line && exit
kill -TERM "$1"
for second in $(seq 60); do kill -0 "$1" && sleep 1; done
rm -rf "$2"
"""


class Outcome(NamedTuple):
    code: int
    stdout: bytes
    message: str


class Stops:
    """Passes on the signals that stop a run, and delivers them to Python once the checkpoint is written."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self.forward: Callable[[int], None] = lambda number: None

    def _receive(self, number: int, frame: object) -> None:
        self.received.append(number)
        self.forward(number)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        in_main = threading.current_thread() is threading.main_thread()
        numbers = [number for number in _STOPS if in_main and signal.getsignal(number) not in (signal.SIG_IGN, None)]
        handlers = {number: signal.signal(number, self._receive) for number in numbers}
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def deliver(self) -> None:
        for number in dict.fromkeys(self.received):
            # SIGUSR1 only warns of a job's time limit.
            if number != signal.SIGUSR1 or callable(signal.getsignal(number)):
                signal.raise_signal(number)


def execute(command: list[str], home: Path, folder: Path, ranks: Ranks, stops: Stops, shown: bool | None) -> Outcome:
    """Runs a command with the folder home first on its PATH, and the file stdin in there as its input."""
    environment = os.environ | ranks.environment | {"PATH": f"{home}:{os.environ.get('PATH', os.defpath)}"}
    # Files never fill up as pipes do, and still take the program's last words if Python has died.
    with open(home / "stdin") as stdin, open(home / "stdout", "w") as stdout, open(home / "stderr", "w") as stderr:
        program = subprocess.Popen(
            command, stdin=stdin, stdout=stdout, stderr=stderr, env=environment, pass_fds=ranks.descriptors
        )
    ranks.started()
    stops.forward = program.send_signal
    for number in stops.received:
        program.send_signal(number)
    watchdog = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHDOG, "mlmc-watchdog", str(program.pid), home], start_new_session=True,
        stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
    )
    with open(home / "stderr", "rb") as log:
        progress = Progress(log, folder, shown)
        try:
            while not ranks.wait(program, _PERIOD):
                progress.update()
        finally:
            program.terminate()
            while not ranks.wait(program, _PERIOD):
                pass
            watchdog.communicate(b"\n")
            message = progress.close(failed=program.returncode not in WITH_RESULT)
    return Outcome(program.returncode, (home / "stdout").read_bytes(), message)
