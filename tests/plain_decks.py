"""The worth of a deck by plain Flow, with none of the product's code."""

import re

import numpy as np
from support import GRID_STEPPING, npv_of, plain_flow

QUICKSTART_PRICES = {"FOPT": 400, "FWPT": -60, "FWIT": -30}
_REQUESTS = "FOPT\nFWPT\nFWIT\nFOPR\nFLPR\nWLPR\n/\nWBHP\n/\n"


def plain_summary(source, schedule=None, engine="native"):
    """Of a copy of the deck. `schedule` takes the place of all from its first time step on."""
    text = source.read_text()
    if schedule is not None:
        text = re.split(r"^(?:DATES|TSTEP)\b", text, maxsplit=1, flags=re.MULTILINE)[0] + schedule
    summary = "" if "\nSUMMARY\n" in text else "SUMMARY\n"
    deck = source.with_name("PLAIN.DATA")
    deck.write_text(text.replace("\nSCHEDULE\n", f"\n{summary}{_REQUESTS}SCHEDULE\n"))
    return plain_flow(deck, *GRID_STEPPING, engine=engine)


def plain_npv(source, days, steps, schedule=None, prices=QUICKSTART_PRICES):
    """On native Flow, at 10% a year."""
    return npv_of(plain_summary(source, schedule), np.linspace(0, days, steps + 1), prices)
