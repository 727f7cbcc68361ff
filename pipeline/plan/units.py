"""The units of a deck, and how a target is converted to them."""

import re
from dataclasses import dataclass

from pipeline.plan.decision import WELL_MODES, Decision
from pipeline.plan.unit_names import size_of

_PLAIN_NUMBERS = {"": 1, "-": 1, "fraction": 1, "%": 0.01, "percent": 0.01}


@dataclass(frozen=True)
class Units:
    """The names of the units of one unit system."""

    name: str
    liquid: str
    gas: str
    reservoir: str
    pressure: str

    def of(self, decision: Decision) -> str:
        """Empty for a plain number."""
        return decision.unit or self.of_target(decision.mode, decision.injects)

    def factor(self, written: str, decision: Decision) -> float | None:
        """For a value in the unit `written`; None if that is no unit of the decision."""
        if not decision.unit:
            return conversion(written, self, decision.mode, decision.injects)
        return 1 if in_ascii(written).lower() == in_ascii(decision.unit).lower() else None

    def of_target(self, mode: str, injects: str | None) -> str:
        if mode not in WELL_MODES:
            return ""
        return self.pressure if mode == "BHP" else self.of_rate(mode, injects)

    def of_vector(self, keyword: str) -> str:
        """As far as its name tells."""
        ending, volume = (
            keyword[1:],
            {"G": self.gas, "V": self.reservoir}.get(keyword[1:2], self.liquid),
        )
        if re.fullmatch(r"PR[HP]?|BHP|THP|BP\d?", ending):
            return self.pressure
        if re.fullmatch(r"([OWGLV][PI]|GLI)R|([OWGLV][PI]|GLI)T|[OWG]IP", ending):
            return volume + "/d" * ending.endswith("R")
        return {"WCT": "fraction", "GOR": f"{self.gas}/{self.liquid}"}.get(
            ending, "the deck's unit"
        )

    def of_rate(self, mode: str, injects: str | None) -> str:
        if mode == "RESV":
            return f"{self.reservoir}/d"
        return f"{self.gas if mode == 'GRAT' or injects == 'gas' else self.liquid}/d"


UNITS = {
    "METRIC": Units("METRIC", "Sm³", "Sm³", "rm³", "bar"),
    "FIELD": Units("FIELD", "stb", "Mscf", "rb", "psia"),
    "PVT-M": Units("PVT-M", "Sm³", "Sm³", "rm³", "atm"),
}


def in_ascii(unit: str) -> str:
    return unit.replace("³", "3")


def conversion(written: str, units: Units, mode: str, injects: str | None) -> float | None:
    """The factor for a target in the unit `written`; None if that is no unit of the target."""
    if mode not in WELL_MODES:
        return _PLAIN_NUMBERS.get(written.lower())
    gas = mode == "GRAT" or injects == "gas"
    kind = {"BHP": "pressure", "RESV": "reservoir"}.get(mode, "gas" if gas else "liquid")
    size, own = size_of(written, kind), size_of(units.of_target(mode, injects), kind)
    return size / own if size and own else None
