"""Shows what a running program reports."""

import json
import logging
import re
import sys
import time
from pathlib import Path
from typing import IO, Any

from ._function import reword

log = logging.getLogger("mlmc")

_PROGRESS_LINE = re.compile(r"(\d+% )?iteration \d+ \(")
# The program's last message is its error, so each is held back until it is clear that the run goes on.
_HELD_SECONDS = 1


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """Follows a run's log and its folder."""

    def __init__(self, stderr: IO[bytes], folder: Path, wanted: bool | None) -> None:
        self.stderr, self.file = stderr, folder / "mlmc-progress.json"
        self.screen = sys.stdout if _in_notebook() else sys.stderr
        self.shown = wanted if wanted is not None else _in_notebook() or bool(self.screen and self.screen.isatty())
        self.bar: Any = None
        # Only rank 0 reports progress.
        self.leads = False
        self.unread, self.last, self.last_time, self.last_noted = b"", "", 0.0, True

    def update(self) -> None:
        self._read()
        if time.monotonic() - self.last_time > _HELD_SECONDS:
            self._note()
        if self.shown and self.leads:
            self._draw()

    def close(self, failed: bool) -> str:
        """Clears the bar, and returns the last message."""
        self._read()
        if not failed:
            self._note()
        if self.bar is not None:
            self.bar.close()
        return self.last

    def _read(self) -> None:
        *lines, self.unread = (self.unread + self.stderr.read()).split(b"\n")
        for line in (line.decode(errors="replace") for line in lines):
            if not line.startswith("mlmc: "):
                self.last, self.last_noted = f"{self.last}\n{line}".lstrip(), False
                continue
            self._note()
            if _PROGRESS_LINE.match(line := line.removeprefix("mlmc: ")):
                self.leads = True
                log.debug(line)
            else:
                self.last, self.last_time, self.last_noted = line, time.monotonic(), False

    def _note(self) -> None:
        if self.last_noted:
            return
        self.last_noted, text = True, reword(self.last)
        if self.bar is not None:
            self.bar.clear()
        if text.startswith("warning: "):
            log.warning("mlmc: %s", text)
        elif self.shown:
            print("mlmc:", text, file=self.screen, flush=True)
        else:
            log.info("mlmc: %s", text)

    def _draw(self) -> None:
        from tqdm import tqdm

        try:
            status = json.loads(self.file.read_bytes())
        except (OSError, ValueError):
            return
        progress, left = status["progress"], status.get("timing", {}).get("remaining_seconds")
        samples = sum(level["samples"] for level in status["levels"])
        text = f"iteration {progress['iteration']} ({progress['phase']}), {samples} samples"
        if left and progress["fraction"] is not None:
            text += f", ETA {tqdm.format_interval(left)}"
        if self.bar is None:
            layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
            self.bar = tqdm(total=1, file=self.screen, leave=False, bar_format=layout, desc=text)
        self.bar.n = min(1, progress["fraction"] or 0)
        self.bar.set_description_str(text)
