"""Progress and messages on standard error: live on a terminal, plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from pipeline.runs.progress import Listener, Progress

_PLAIN_LINE_SECONDS = 5


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def say(message: str) -> None:
    # Looked up on each call, because a live display redirects it to print above itself.
    print(message, file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[list[Listener]]:
    log = logging.getLogger("wellopt")
    log.handlers, log.propagate = [_ToStandardError()], False
    log.setLevel(logging.INFO)
    due = 0.0

    def plain(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PLAIN_LINE_SECONDS
            say(str(progress))

    def live(progress: Progress) -> None:
        bar = ProgressBar(1, progress.fraction, width=60)
        display.update(Group(Text(str(progress)), bar))

    with ExitStack() as stack:
        if on_terminal := sys.stderr.isatty():
            display = stack.enter_context(Live(console=Console(stderr=True), transient=True))
        yield [live if on_terminal else plain]
