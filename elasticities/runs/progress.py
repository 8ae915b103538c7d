"""Progress from the package's log: bars on a terminal, plain lines elsewhere, and a log file.

A record that has `task`, `done` and `total` moves a bar.
"""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from rich import progress as bars
from rich.console import Console
from rich.text import Text

_log = logging.getLogger("elasticities")


class _Bars(logging.Handler):
    """Shows the step under way, with a bar and the time remaining if it has a known length."""

    def __init__(self, progress: bars.Progress) -> None:
        super().__init__()
        self._progress = progress
        self._current: tuple[str, bars.TaskID] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        name = getattr(record, "task", record.getMessage())
        done, total = getattr(record, "done", 0), getattr(record, "total", 1)
        if self._current is None or self._current[0] != name:
            if self._current:
                self._progress.remove_task(self._current[1])
            task = self._progress.add_task(name, completed=done, total=total if total > 1 else None)
            self._current = name, task
        self._progress.update(self._current[1], completed=done)


class _Remaining(bars.TimeRemainingColumn):
    """Says nothing until there is an estimate."""

    def render(self, task: bars.Task) -> Text:
        return Text() if task.time_remaining is None else super().render(task).append(" remaining")


class _Lines(logging.StreamHandler):  # type: ignore[type-arg]
    """Writes a long count only at each tenth of the way."""

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "milestone", True):
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """A log that cannot be written is no reason to stop; a full disk shows in the next save."""


@contextmanager
def reporting(log_file: Path | None, *, on_screen: bool) -> Iterator[None]:
    """Send the package's log to a file, and to standard error if `on_screen`."""
    with ExitStack() as stack:
        handlers: list[logging.Handler] = []
        if log_file:
            stream = log_file.open("a", encoding="utf-8", errors="backslashreplace")
            stack.callback(_close_quietly, stream)
            handlers.append(_lines(stream, "%Y-%m-%d %H:%M:%S"))
        if on_screen:
            screen = (
                _Bars(stack.enter_context(_bars()))
                if sys.stderr.isatty()
                else _lines(sys.stderr, "%H:%M:%S")
            )
            screen.addFilter(lambda record: record.levelno == logging.INFO)
            handlers.append(screen)
        stack.callback(_log.setLevel, _log.level)
        _log.setLevel(logging.INFO)
        for handler in handlers:
            _log.addHandler(handler)
            stack.callback(_log.removeHandler, handler)
        yield


def _lines(stream: TextIO, time_format: str) -> logging.Handler:
    handler = _Lines(stream)
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", time_format))
    return handler


def _bars() -> bars.Progress:
    return bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("elapsed"),
        _Remaining(),
        console=Console(stderr=True),
        transient=True,
    )


def _close_quietly(stream: TextIO) -> None:
    with suppress(OSError):
        stream.close()
