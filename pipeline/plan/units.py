"""The units of a deck, and those in which people write targets."""

import re
from dataclasses import dataclass

from pipeline.plan.decision import UNITLESS_MODES

_BARREL, _CUBIC_FOOT, _PSI = 0.158987294928, 0.028316846592, 0.0689475729317

_SIZES = {
    # In cubic metres a day, or in bar. "M" alone is a thousand to some and a million to others.
    "liquid": {"sm3/d": 1, "m3/d": 1}
    | dict.fromkeys(
        ("stb/d", "bbl/d", "barrels/d", "b/d", "bpd", "bopd", "bwpd", "blpd", "stbd"), _BARREL
    ),
    "gas": {"sm3/d": 1, "m3/d": 1, "ksm3/d": 1e3, "scf/d": _CUBIC_FOOT}
    | dict.fromkeys(("mscf/d", "mcf/d", "mscfd"), 1e3 * _CUBIC_FOOT)
    | dict.fromkeys(("mmscf/d", "mmcf/d", "mmscfd"), 1e6 * _CUBIC_FOOT),
    "reservoir": {"rm3/d": 1, "m3/d": 1, "rb/d": _BARREL, "bbl/d": _BARREL},
    "pressure": {"bar": 1, "bara": 1, "barsa": 1, "atm": 1.01325, "atma": 1.01325}
    | {"psi": _PSI, "psia": _PSI, "kpa": 0.01, "mpa": 10},
}
_LIKE_A_UNIT = re.compile(
    r"(?=[a-z])[a-z]*(m3|stb|bbl|barrel|rb|cf|ft3|t|tonne|kg|l|b|gal)s?"
    r"/(d|h|hr|s|min|month|y|yr|year|a)|barg|psig|pa"
)
_IN_TEXT = re.compile(
    r"(?:\b(?:1000|10\^?\d|thousands?|millions?)(?: of)? ?)?[a-z][\w³^]*(?: ?/ ?\w+| per \w+)?",
    re.I,
)


@dataclass(frozen=True)
class Units:
    name: str
    liquid: str
    gas: str
    reservoir: str
    pressure: str

    def of_target(self, mode: str, injects: str | None) -> str:
        if mode in UNITLESS_MODES:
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


def is_unit(text: str) -> bool:
    plain = _plain(text)
    return any(plain in sizes for sizes in _SIZES.values()) or bool(_LIKE_A_UNIT.fullmatch(plain))


def is_pressure(unit: str) -> bool:
    return _plain(unit) in (*_SIZES["pressure"], "barg", "psig", "pa")


def units_in(text: str) -> list[str]:
    """Those that a title mentions, each with any multiplier in front of it."""
    found = (match[0] for match in _IN_TEXT.finditer(text))
    return [unit for unit in found if is_unit(unit) or is_unit(unit.split(maxsplit=1)[-1])]


def conversion(written: str, units: Units, mode: str, injects: str | None) -> float | None:
    """The factor for a target in the unit `written`; None if that is no unit of the target."""
    if mode in UNITLESS_MODES:
        return 1 if written.lower() in ("fraction", "-", "") else None
    gas = mode == "GRAT" or injects == "gas"
    kind = {"BHP": "pressure", "RESV": "reservoir"}.get(mode, "gas" if gas else "liquid")
    size = _SIZES[kind].get(_plain(written))
    return size and size / _SIZES[kind][_plain(units.of_target(mode, injects))]


def _plain(unit: str) -> str:
    text = re.sub(r"[\s^()\[\]]", "", unit[:40].lower().replace("³", "3").replace(" per ", "/"))
    return re.sub(r"/days?$", "/d", text)
