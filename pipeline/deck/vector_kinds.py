"""What kind of quantity a summary vector is, by the unit and type that Flow gives it.

The end of a name does not tell: FWIPR is a volume, FMWPR a count, BWPR a pressure and WWIP a rate.
OPM's Python bindings do not offer the types, so they are listed here, and a test holds the lists
against the units in Flow's summaries.
"""

from enum import Enum


class Kind(Enum):
    RATE = "rate"
    """An amount per day."""
    TOTAL = "total"
    """An amount that Flow adds up from 0."""
    RATIO = "ratio"
    """Of two rates."""
    PRESSURE = "pressure"
    """An absolute one, so that 0 means that Flow has none."""
    LEVEL = "level"
    """Any other state, such as a volume in place, a saturation or a count."""


def _each(*parts: str) -> list[str]:
    """Every way to join one word of each part. "." stands for no word."""
    first, *rest = parts
    ends = _each(*rest) if rest else [""]
    return [word.strip(".") + end for word in first.split() for end in ends]


# A quantity is a keyword without its first letter, which says whose it is. "_" is R in a rate
# and T in its total.
_FLOWS = (
    *_each("O W G L V N C S E GM AM MM MO MU OV WV GV", "P_ I_", ". L"),
    *_each("O W G L", "P_H I_H"),
    *_each("O G", "P_F P_S F_F F_S"),
    *_each("O W G", "F_", ". + - L G"),
    *_each("L V N C S", "F_", ". L"),
    *_each("GLI_ GS_ GC_ GIM_ SG_ AQ_ AQ_G NQ_ WI_FRAC INJFV_ FCFVI_ FCFFVI_ FCWFVI_"),
    *_each("TP_ TI_ TF_"),  # A tracer's name follows.
)
_RATE_OF_TOTAL = {flow.replace("_", "T"): flow.replace("_", "R") for flow in _FLOWS}
_QUANTITIES = {
    Kind.TOTAL: list(_RATE_OF_TOTAL),
    Kind.RATE: [
        *_RATE_OF_TOTAL.values(),
        *_each("O W G L V", "PRT IRT PGR IGR"),  # Targets and guide rates.
        *_each("O W G", "PP PI"),  # Potentials.
        *_each("FLO", "O W G", "I J K", ". -"),
    ],
    Kind.RATIO: _each("WCT GOR GLR OGR WGR", ". H L"),
    Kind.PRESSURE: _each("PR PRH PRP BHP BHPH BHPT THP THPH BP BP4 BP5 BP9 AQP NQP NETPR"),
    Kind.LEVEL: [
        *_each("O W G", "IP IPL IPG IPR SAT DEN VIS KR HF FV"),
        *_each("S", "OIL WAT GAS"),
        *_each("N C S GM AM MM MO MU MB MC", "IP"),
        *_each("GMDS GMGP GMTR GMST GMMO GMUS GCDI GCDM GKDI GKDM GKMO GKTR WCD"),  # Stored CO2.
        *_each("MW", "P I", "R N A T"),  # Counts of wells.
        *_each("C S T", "PC IC"),  # Concentrations.
        *_each("TFC TCN TIP"),
        *_each("PI", ". O W G L 1 4 5 9"),
        *_each("PRD PRDH PRDF PRDA RPV HPV OE OEW EFF EFFG RS RV TFAC"),
        *_each("STAT MCTL MCTP MCTW MCTG"),
    ],
}
_KINDS = {quantity: kind for kind, quantities in _QUANTITIES.items() for quantity in quantities}
_EXCEPTIONS = {
    **dict.fromkeys(("BOPR", "BWPR", "BGPR", "GPRG", "GPRW"), Kind.PRESSURE),
    **dict.fromkeys(("WOIP", "WWIP", "WGIP"), Kind.RATE),  # Potentials.
}
_OF_TRACERS = _each("TPR TPT TPC TIR TIT TIC TFR TFC TIP TCN")
_REGION_SET_AT = 5


def is_user_defined(keyword: str) -> bool:
    return keyword[1:2] == "U"


def region_set(keyword: str) -> str:
    """LOW, of ROIP_LOW, which is ROIP in the regions of FIPLOW."""
    of_regions = keyword[:1] == "R" and not is_user_defined(keyword)
    return keyword[_REGION_SET_AT:] if of_regions and keyword[1:4] not in _OF_TRACERS else ""


def quantity_of(keyword: str) -> str:
    """The keyword without its first letter, and without the name of a region set or tracer."""
    if keyword[1:4] in _OF_TRACERS:
        return keyword[1:4]
    return keyword[1:_REGION_SET_AT].rstrip("_") if region_set(keyword) else keyword[1:]


def kind_of(keyword: str) -> Kind | None:
    """None for a UDQ, and for a vector that is not listed."""
    return _EXCEPTIONS.get(keyword) or _KINDS.get(quantity_of(keyword))


def rate_keyword(total: str) -> str | None:
    """The name that the rate of a total would have. Flow need not know it."""
    return _renamed(total, _RATE_OF_TOTAL)


def total_keyword(rate: str) -> str | None:
    return _renamed(rate, {its_rate: total for total, its_rate in _RATE_OF_TOTAL.items()})


def _renamed(keyword: str, quantities: dict[str, str]) -> str | None:
    old = quantity_of(keyword)
    return keyword[0] + quantities[old] + keyword[1 + len(old) :] if old in quantities else None
