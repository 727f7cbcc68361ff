"""Summary vectors: those that every simulation is asked for, and a study's own."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from pipeline.deck.definitions import is_summary_vector
from pipeline.deck.keywords import Keyword, compose

FIELD_TOTALS = ("FOPT", "FGPT", "FWPT", "FWIT", "FGIT")
WELL_TOTALS = ("WOPT", "WGPT", "WWPT", "WWIT", "WGIT")
WELL_RATES = ("WOPR", "WGPR", "WWPR", "WVPR", "WWIR", "WGIR", "WVIR")
FIELD_RESULTS = ("FOPR", "FWPR", "FGPR", "FLPR", "FWIR", "FGIR", "FWCT", "FGOR")
"""These follow from the usual vectors."""
NAME_LENGTH = 8
"""A summary has no more of a name."""
_FLOW = r"[^U][^U]\w*[PIQ]{}[HSFL]?"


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

        flows = Summary.is_rate(self.keyword) or re.fullmatch(_FLOW.format("R"), self.keyword)
        return bool(flows) and self.keyword[0] != "B"  # A cell's BWPR is a pressure.

    @property
    def is_total(self) -> bool:
        return bool(re.fullmatch(_FLOW.format("T"), self.keyword))

    @property
    def rate(self) -> "Vector | None":
        """That of a total."""
        keyword = re.sub(r"T([HSFL]?)$", r"R\1", self.keyword)
        return (
            replace(self, keyword=keyword) if self.is_total and is_summary_vector(keyword) else None
        )

    @property
    def is_well_pressure(self) -> bool:
        """Flow writes 0 for these while the well is shut."""
        return self.keyword.startswith(("WBHP", "WTHP", "WBP", "CPR", "SPR"))


def name_clash(name: str, others: Iterable[str]) -> str | None:
    """Why a summary cannot tell `name` from one of the `others`, if so."""
    for other in others:
        if other != name and other[:NAME_LENGTH] == name[:NAME_LENGTH]:
            return (
                f"Flow's summary cuts names to {NAME_LENGTH} characters, and so cannot tell "
                f"{name} from {other}. Shorten them in the deck."
            )
    return None


def requests(vectors: Iterable[Vector]) -> list[Keyword]:
    """The comment makes the deck's text, and so the store's key, tell which were read."""
    keywords = []
    for vector in (one for own in vectors for one in (own, own.rate) if one):
        kind, numbers = vector.keyword[0], list(map(str, vector.numbers))
        # Asking for all wells keeps the order of those whose names Flow cuts alike.
        items = [f"'{vector.name}'"] * (kind in "CS") + numbers
        request = compose(vector.keyword, [] if kind == "F" else [items])
        keywords.append(Keyword(vector.keyword, f"{request.text}-- {vector}\n"))
    return keywords
