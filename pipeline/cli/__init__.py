"""The `wellopt` program: its exit codes, and how it stops."""

import shlex
import signal
import sys
import threading

import click

from pipeline.cli.commands import wellopt
from pipeline.errors import InputError, SimulationError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_BAD_INPUTS = (InputError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


def main() -> None:
    # A shell starts background jobs with Ctrl-C ignored, and queues end theirs with SIGTERM.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As under nohup.
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    sys.unraisablehook = _repeat_dropped_interrupt
    try:
        wellopt.main(prog_name="wellopt", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(BAD_INPUT)
    except _BAD_INPUTS as error:
        _stop(f"Error: {error}", BAD_INPUT)
    except (SimulationError, OSError) as error:
        _stop(f"Error: {error}", FAILED)
    except (click.Abort, KeyboardInterrupt):
        message = "Interrupted."
        if sys.argv[1:2] in (["run"], ["compare"], ["sweep"]):
            command = shlex.join(["wellopt", *sys.argv[1:]])
            message += f" Finished simulations are stored. To resume, run it again:\n  {command}"
        _stop(message, INTERRUPTED)


def _repeat_dropped_interrupt(dropped: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a finaliser, or in Dask's watch on garbage collection."""
    if not issubclass(dropped.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(dropped)
        return
    # Sent at once, it would land in this hook and be dropped again.
    again = threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    again.daemon = True
    again.start()


def _stop(message: str, code: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(code)
