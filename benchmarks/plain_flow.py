"""What a schedule is worth on plain Flow with short time steps, with none of wellopt's code."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from resdata.summary import Summary

from pipeline.plan.values import Floats

LONGEST_STEP = 5
_QUICK_START = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
TOTALS = "FOPT", "FWPT", "FWIT"
WHEEL_FLOW = """
import sys
from opm.simulators import BlackOilSimulator
flow = BlackOilSimulator(sys.argv[1], args=[*sys.argv[2:], "--enable-async-ecl-output=false"])
flow.step_init()
while not flow.check_simulation_finished():
    flow.step()
flow.step_cleanup()
"""
"""The wheel has no `flow` command, so this script stands for one."""


def pasted(deck: str, schedule: Path) -> str:
    """The deck with a run's schedule.inc in place of its own schedule."""
    model = deck[: deck.index("SCHEDULE")].split("SUMMARY")[0]
    return "\n".join([f"{model}SUMMARY", *TOTALS, "SCHEDULE", schedule.read_text(), "END\n"])


def volumes_of(deck: str, days: Floats, stepping: Sequence[str] = ()) -> Floats:
    """For each of TOTALS, the volume between each of `days` and the next.

    `stepping` has Flow's arguments, for other time steps than the short ones.
    """
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "PLAIN.DATA")).write_text(deck)
        stepping = stepping or [f"--solver-max-time-step-in-days={LONGEST_STEP}"]
        options = [*stepping, "--threads-per-process=1"]
        environment = os.environ | _QUICK_START | {"TMPDIR": folder}  # MPI races on a shared one.
        subprocess.run(["flow", path, *options], env=environment, check=True, capture_output=True)
        summary = Summary(str(path.with_suffix(".SMSPEC")))
        times, *totals = (np.append(0, summary.numpy_vector(key)) for key in ("TIME", *TOTALS))
    return np.diff([np.interp(days, times, total) for total in totals])


def npv_of(volumes: Floats, days: Floats, prices: Sequence[float], discount_rate: float) -> float:
    """`prices` are of oil, and the costs of produced and injected water."""
    cash = np.multiply(prices, [1, -1, -1]) @ volumes
    return float(cash @ (1 + discount_rate) ** (-days[1:] / 365))
