"""Summary vectors: those that every simulation is asked for, and a study's own."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pipeline.deck.keywords import Keyword, compose

FIELD_TOTALS = ("FOPT", "FGPT", "FWPT", "FWIT", "FGIT")
WELL_TOTALS = ("WOPT", "WGPT", "WWPT", "WWIT", "WGIT")
WELL_RATES = ("WOPR", "WGPR", "WWPR", "WVPR", "WWIR", "WGIR", "WVIR")
FIELD_RESULTS = ("FOPR", "FWPR", "FGPR", "FLPR", "FWIR", "FGIR", "FWCT", "FGOR")
"""These follow from the usual vectors."""


@dataclass(frozen=True, order=True)
class Vector:
    keyword: str
    name: str = ""
    """Of its well or group."""
    numbers: tuple[int, ...] = ()
    """Of its region, aquifer, segment or cell."""
    origin: str = field(default="", compare=False)
    """Where the study asks for it."""

    def __str__(self) -> str:
        return ":".join(filter(None, [self.keyword, self.name, ",".join(map(str, self.numbers))]))

    @property
    def is_rate(self) -> bool:
        """Or a ratio of rates."""
        from resdata.summary import Summary

        return bool(Summary.is_rate(self.keyword))

    @property
    def is_total(self) -> bool:
        return bool(re.fullmatch(r"[^U]{2}\w*[PIQ]T[HSFL]?", self.keyword))

    @property
    def is_well_pressure(self) -> bool:
        """Flow writes 0 for these while the well is shut."""
        return self.keyword.startswith(("WBHP", "WTHP", "WBP", "CPR", "SPR"))


def requests(vectors: Iterable[Vector]) -> list[Keyword]:
    """The comment makes the deck's text, and so the store's key, tell which were read."""
    keywords = []
    for vector in vectors:
        kind, numbers = vector.keyword[0], list(map(str, vector.numbers))
        # Asking for all wells keeps the order of those whose names Flow cuts alike.
        items = [f"'{vector.name}'"] * (kind in "CS") + numbers
        request = compose(vector.keyword, [] if kind == "F" else [items])
        keywords.append(Keyword(vector.keyword, f"{request.text}-- {vector}\n"))
    return keywords
