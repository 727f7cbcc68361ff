"""Summary vectors: those that every simulation is asked for, and a study's own."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime

from pipeline.deck.definitions import family_of, is_summary_vector
from pipeline.deck.keywords import Keyword, compose
from pipeline.deck.vector_kinds import Kind, kind_of, quantity_of, rate_keyword, region_set

FIELD_TOTALS = ("FOPT", "FGPT", "FWPT", "FWIT", "FGIT")
WELL_TOTALS = ("WOPT", "WGPT", "WWPT", "WWIT", "WGIT")
WELL_RATES = ("WOPR", "WGPR", "WWPR", "WVPR", "WWIR", "WGIR", "WVIR")
FIELD_RESULTS = ("FOPR", "FWPR", "FGPR", "FLPR", "FWIR", "FGIR", "FWCT", "FGOR")
"""These follow from the usual vectors."""
NAME_LENGTH = 8
"""A summary has no more of a name."""
NODE_PRESSURES = ("GPR", "GPRG", "GPRW", "GNETPR")
_COMPUTED_WITH = {"HPV": "FPR", "OEW": "FOIP"}


@dataclass(frozen=True, order=True)
class Vector:
    keyword: str
    name: str = ""
    """Of its well, group or network node."""
    numbers: tuple[int, ...] = ()
    """Of its regions, aquifer, segment, completion or cell."""
    origin: str = field(default="", compare=False)
    """Where the study asks for it."""
    stated_kind: Kind | None = field(default=None, compare=False)
    """By the deck or the study, where Flow's keyword does not tell."""
    since: datetime | None = field(default=None, compare=False)
    """When a UDQ gets its first value. Flow writes a stand-in until then."""

    def __str__(self) -> str:
        return ":".join(filter(None, [self.keyword, self.name, ",".join(map(str, self.numbers))]))

    @property
    def kind(self) -> Kind | None:
        """None if it is in doubt."""
        return self.stated_kind or kind_of(self.keyword)

    @property
    def is_rate(self) -> bool:
        """Or a ratio of rates."""
        return self.kind in (Kind.RATE, Kind.RATIO)

    @property
    def is_total(self) -> bool:
        """Whatever the study states, since the store keeps what is read by this."""
        return kind_of(self.keyword) is Kind.TOTAL

    @property
    def rate(self) -> "Vector | None":
        """That of a total."""
        keyword = rate_keyword(self.keyword) if self.is_total else None
        return replace(self, keyword=keyword) if keyword and is_summary_vector(keyword) else None

    @property
    def prerequisite(self) -> "Vector | None":
        """Unless this is asked for too, Flow 2022.10 writes 0 or infinity between report steps."""
        if self.keyword[0] != "R":
            return None
        quantity = quantity_of(self.keyword)
        if region_set(self.keyword) and re.fullmatch("[OWG]IP[LG]?", quantity):
            return Vector(f"F{quantity}")
        return Vector(_COMPUTED_WITH[quantity]) if quantity in _COMPUTED_WITH else None

    @property
    def is_well_pressure(self) -> bool:
        """Flow writes 0 for these while the well is shut."""
        return self.keyword.startswith(("WBHP", "WTHP", "WBP", "CPR", "SPR"))

    @property
    def is_between_regions(self) -> bool:
        return (family_of(self.keyword) or "").startswith("REGION2REGION")

    @property
    def is_of_completion(self) -> bool:
        return family_of(self.keyword) == "WELL_COMPLETION_PROBE"

    @property
    def request(self) -> Keyword:
        """The comment makes the deck's text, and so the store's key, tell which were read."""
        owner = self.keyword[0]
        # Asking for all wells keeps the order of those whose names Flow cuts alike.
        names = [f"'{self.name}'"] if owner in "CS" or self.is_of_completion else []
        records = [] if owner == "F" else [[*names, *map(str, self.numbers)]]
        return Keyword(self.keyword, f"{compose(self.keyword, records).text}-- {self}\n")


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
    return [one.request for own in vectors for one in (own, own.rate, own.prerequisite) if one]
