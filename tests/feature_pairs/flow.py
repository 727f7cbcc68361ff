"""Plain Flow, and its summary over the horizon."""

import hashlib
import os
import subprocess
import sys
from fnmatch import fnmatchcase

import numpy as np
from resdata.summary import Summary

from .deck import STEP_DAYS, STEPS

GRID_STEPPING = [
    "--time-step-control=newtoniterationcount",
    "--time-step-control-target-newton-iterations=30",
    "--time-step-control-growth-rate=5",
    "--initial-time-step-in-days=0.01",
    "--solver-max-growth=10",
    "--newton-min-iterations=1",
    "--tolerance-mb=1e-6",
]
QUICK_START = {
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
WHEEL = """
import sys
from opm.simulators import BlackOilSimulator
simulator = BlackOilSimulator(sys.argv[1], args=sys.argv[2:] + ["--enable-async-ecl-output=false"])
simulator.step_init()
while not simulator.check_simulation_finished():
    simulator.step()
simulator.step_cleanup()
"""
TRICKLE = 1e-3
"""A well with a lower rate, in Sm3/d, does not flow."""


class FlowFailed(Exception):
    pass


class Flows:
    """What Flow did in each of its time steps within the horizon."""

    def __init__(self, folder, deck):
        (path,) = folder.glob("*.SMSPEC")
        self.deck, self._summary, self._folder = deck, Summary(str(path)), folder
        days = self._summary.numpy_vector("TIME") - deck.history_days
        self._in_horizon = days > 1e-4
        self.days = days[self._in_horizon]
        self.lengths = np.diff(self.days, prepend=0)
        self.steps = np.ceil(self.days / STEP_DAYS - 1e-6).astype(int) - 1
        if abs(self.days[-1] - STEPS * STEP_DAYS) > 1e-3:
            raise FlowFailed(f"{path} ends on day {self.days[-1]} of the horizon")

    def __getitem__(self, key):
        return self._summary.numpy_vector(key)[self._in_horizon]

    def log(self):
        return "".join(path.read_text() for path in self._folder.glob("*.log"))

    def matching(self, pattern):
        return [key for key in self._summary if fnmatchcase(key, pattern)]

    def by_report_step(self, amounts):
        return np.bincount(self.steps, amounts, STEPS)

    def mean(self, values):
        return self.by_report_step(values * self.lengths) / STEP_DAYS

    def rise(self, key):
        """By report step. Flow writes nothing for day 0, so a level starts at its first value."""
        whole = self._summary.numpy_vector(key)
        past = whole[~self._in_horizon]
        is_total = key.split(":")[0].endswith("T")
        start = past[-1] if past.size else 0 if is_total else whole[0]
        return self.by_report_step(np.diff(self[key], prepend=start))

    def rate(self, name):
        """Of liquid or of injected water, for a well or a group."""
        kind = "W" if name in self.deck.wells else "G"
        return self[f"{kind}{'LPR' if name.startswith('P') else 'WIR'}:{name}"]

    def flowing(self, name):
        return self.rate(name) > TRICKLE

    def cell_pressure(self, well):
        return self["BPR:{},{},1".format(*self.deck.cell_of(well))]

    def totals(self):
        keys = ["FOPT", "FWPT", "FWIT", *["FGPT"] * self.deck.live_oil]
        return {key: self.rise(key).sum() for key in keys}


def plain_flow(deck, engine, scratch, forecast=None):
    """Simulate a deck, with its own forecast or another. Equal decks are simulated once."""
    embedded = engine == "embedded"
    text = f"{deck.past(inert_gas=embedded)}{forecast or deck.forecast()}\nEND\n"
    folder = scratch / hashlib.sha256((text + deck.rock()).encode()).hexdigest()[:12]
    if not folder.exists():
        folder.mkdir(parents=True)
        (folder / "CASE.DATA").write_text(text)
        (folder / "ROCK.INC").write_text(deck.rock())
        program = [sys.executable, "-c", WHEEL] if embedded else ["flow"]
        done = subprocess.run(
            [*program, "CASE.DATA", *GRID_STEPPING],
            cwd=folder,
            env=os.environ | QUICK_START | {"TMPDIR": str(folder)},  # MPI races on a shared one.
            capture_output=True,
            text=True,
            timeout=600,
        )
        if done.returncode:
            raise FlowFailed(f"Flow fails in {folder}: {(done.stdout + done.stderr)[-600:]}")
    return Flows(folder, deck)
