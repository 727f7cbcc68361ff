"""A deck's units, for labels and for guessing prices."""

from dataclasses import dataclass

from pipeline.deck.source import Deck
from pipeline.errors import InputError


@dataclass(frozen=True)
class Units:
    name: str
    liquid: str
    gas: str
    reservoir: str
    pressure: str

    def of_target(self, mode: str, injects: str | None) -> str:
        return self.pressure if mode == "BHP" else self.of_rate(mode, injects)

    def of_rate(self, mode: str, injects: str | None) -> str:
        if mode == "RESV":
            return f"{self.reservoir}/d"
        return f"{self.gas if mode == 'GRAT' or injects == 'gas' else self.liquid}/d"


def units_of(deck: Deck) -> Units:
    if deck.has("LAB"):
        raise InputError(f"{deck.path}: LAB units are not supported; use METRIC or FIELD.")
    if deck.has("FIELD"):
        return Units("FIELD", "stb", "Mscf", "rb", "psia")
    if deck.has("PVT-M"):
        return Units("PVT-M", "Sm³", "Sm³", "rm³", "atm")
    return Units("METRIC", "Sm³", "Sm³", "rm³", "bar")
