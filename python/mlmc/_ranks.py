"""Joins the programs that the ranks of a launcher start into one run.

A launcher lets each rank start MPI once. So wherever there is mpi4py the script keeps MPI, and carries the program's
messages for it. Without mpi4py, the program takes the rank's place.
"""

import contextlib
import os
import select
import socket
import struct
import subprocess
import sys
import time
from typing import Any, TypeVar

from ._program import RefusedError

T = TypeVar("T")

# The length of a message, its peer and its channel, as in mpirun/mpi/relay.go.
_FRAME = struct.Struct("<qqQ")
_FIRST_SPECIAL_SLURM_STEP = 0xFFFFFFF0
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.0002, 0.005


def _launched() -> bool:
    """Reports whether a launcher has started this process as one of several ranks."""
    for size in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE"):
        if os.environ.get(size):
            return os.environ[size] != "1"
    if int(os.environ.get("SLURM_STEP_ID") or _FIRST_SPECIAL_SLURM_STEP) < _FIRST_SPECIAL_SLURM_STEP:
        in_shell = "SLURM_PTY_PORT" in os.environ and os.isatty(0)
        return os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1" and not in_shell
    return "PMIX_RANK" in os.environ or "PMI_RANK" in os.environ


class Ranks:
    """Ranks whose programs find each other, as a single one does too."""

    _spent = False

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        self.descriptors = [int(os.environ["PMI_FD"])] if _launched() and "PMI_FD" in os.environ else []

    def share(self, value: T) -> list[T]:
        """Returns the values of all the ranks that are known here."""
        return [value]

    def started(self) -> None:
        Ranks._spent = _launched()

    def wait(self, program: subprocess.Popen[bytes], seconds: float) -> bool:
        """Serves the program for a while, and reports whether it has ended."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            program.wait(seconds)
        return program.returncode is not None

    def close(self) -> None:
        """Follows the program's end."""


class Relay(Ranks):
    """Ranks that carry their programs' messages. An empty one says that a program has ended."""

    def __init__(self, mpi: Any) -> None:
        self.mpi, self.comm = mpi, mpi.COMM_WORLD.Dup()
        self.stream, self.theirs = socket.socketpair()
        self.descriptors = [self.theirs.fileno()]
        self.environment = {"MLMC_RELAY": f"{self.theirs.fileno()} {self.comm.rank} {self.comm.size}"}
        self.unsent = bytearray()
        self.sending: list[tuple[Any, bytearray]] = []
        self.open, self.pause = True, _SHORTEST_PAUSE

    def share(self, value: T) -> list[T]:
        return list(self.mpi.COMM_WORLD.allgather(value))

    def started(self) -> None:
        self.theirs.close()

    def wait(self, program: subprocess.Popen[bytes], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while self.open and time.monotonic() < end:
            self._step()
        return not self.open and super().wait(program, seconds)

    def _step(self) -> None:
        busy = self._deliver()
        if select.select([self.stream] if self.open else [], [], [], 0 if busy else self.pause)[0]:
            busy = True
            self._collect()
        self.sending = [sent for sent in self.sending if not sent[0].Test()]
        self.pause = _SHORTEST_PAUSE if busy else min(2 * self.pause, _LONGEST_PAUSE)

    def _send(self, message: bytearray, to: int) -> None:
        self.sending.append((self.comm.Issend([message, self.mpi.BYTE], to), message))

    def _collect(self) -> None:
        try:
            data = self.stream.recv(1 << 20)
        except ConnectionError:
            data = b""
        self.unsent += data
        while len(self.unsent) >= _FRAME.size:
            length, peer, channel = _FRAME.unpack_from(self.unsent)
            if len(self.unsent) < _FRAME.size + length:
                break
            _FRAME.pack_into(self.unsent, 0, length, self.comm.rank, channel)
            self._send(self.unsent[:_FRAME.size + length], peer)
            del self.unsent[:_FRAME.size + length]
        if not data:
            # Rank 0 learns of any end, and the others of rank 0's. So no program waits for one that has crashed.
            self.open = False
            for peer in [0] if self.comm.rank else range(1, self.comm.size):
                self._send(bytearray(), peer)

    def _deliver(self) -> bool:
        status = self.mpi.Status()
        if not self.comm.Iprobe(status=status):
            return False
        message = bytearray(status.Get_count(self.mpi.BYTE))
        self.comm.Recv([message, self.mpi.BYTE], status.source)
        try:
            if message:
                self.stream.sendall(message, getattr(socket, "MSG_NOSIGNAL", 0))
            else:
                self.stream.shutdown(socket.SHUT_WR)
        except OSError:
            pass  # the program has ended, or is ending
        return True

    def close(self) -> None:
        self.theirs.close()
        while self.open or self.sending:
            self._step()
        # Every rank enters once its messages have been received, so none is under way at the end.
        barrier = self.comm.Ibarrier()
        while not barrier.Test():
            self._step()
        self.stream.close()
        self.comm.Free()


def join() -> Ranks:
    """Returns the ranks of this script. All of them must call it."""
    if _launched():
        try:
            import mpi4py.MPI  # noqa: F401
        except (ImportError, RuntimeError):
            pass
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_finalized() and _launched():
        raise RefusedError("MPI has been finalised; call mlmc.run before MPI.Finalize")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return Relay(mpi)
    if Ranks._spent:
        raise RefusedError("a second run on a script's ranks needs mpi4py; install it for the launcher's MPI")
    return Ranks()
