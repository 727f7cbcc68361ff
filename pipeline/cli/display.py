"""Progress and messages on standard error: live on a terminal, plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from pipeline.runs.progress import Progress, gain_text

_PLAIN_LINE_SECONDS = 5


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def say(message: str) -> None:
    # Looked up on each call, because a live display redirects it to print above itself.
    print(message, file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    from pipeline import api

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
        bar = ProgressBar(progress.budget, progress.simulations, width=60)
        display.update(Group(Text(str(progress)), bar))

    with ExitStack() as stack:
        if on_terminal := sys.stderr.isatty():
            display = stack.enter_context(Live(console=Console(stderr=True), transient=True))
        api.listeners[:] = [live if on_terminal else plain]
        yield


def closing_message(result: dict[str, Any]) -> list[str]:
    lines = [
        f"NPV {result['initial_npv']:,.0f} -> {result['npv']:,.0f}: "
        f"a gain of {gain_text(result['initial_npv'], result['npv'])} "
        f"with {result['adjustments']} adjustments, from {result['simulations']} simulations."
    ]
    if check := result["gain_check"]:
        gain = gain_text(check["initial_npv"], check["npv"])
        lines.append(f"On a finer time grid ({check['report_steps']} steps) the gain is {gain}.")
    for when, spread in (result["realizations"] or {}).items():
        levels = ", ".join(f"{key.upper()} {spread[key]:,.0f}" for key in ("p10", "p50", "p90"))
        lines.append(f"Over the realisations, {when}: {levels}.")
    return lines
