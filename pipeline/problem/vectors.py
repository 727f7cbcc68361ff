"""The summary vectors that a study names, checked against its deck."""

import re
from collections.abc import Collection
from datetime import datetime

from pipeline.deck.definitions import is_summary_vector
from pipeline.deck.groups import FIELD, groups_of
from pipeline.deck.keywords import numeric, word
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.timeline import first_time
from pipeline.deck.vectors import FIELD_RESULTS, Vector, name_clash
from pipeline.deck.well_names import matching
from pipeline.errors import suggestion
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study

_FORMS = {
    "F": "",
    "W": ":WELL",
    "G": ":GROUP",
    "R": ":N",
    "A": ":N",
    "B": ":I,J,K",
    "C": ":WELL:I,J,K",
    "S": ":WELL:N",
}
_USUAL_ENDINGS = (
    *(f"{phase}{way}{kind}" for phase in "OWGLVNC" for way in "PI" for kind in "RT"),
    *("PR", "WCT", "GOR", "BHP", "THP", "OIP", "WIP", "GIP", "GLIR", "GLIT"),
)
_NEEDS = {
    r".N[PI][RT]": "SOLVENT",
    r".C[PI][RTC]": "POLYMER",
    r".S[PI][RT]": "BRINE",
    r".G([PI][RT]|OR|IP|SAT)": "GAS",
    r".W([PI][RT]|CT|IP|SAT)": "WATER",
    r".O([PI][RT]|IP|SAT)": "OIL",
}
"""Without the keyword in RUNSPEC, Flow writes zeros."""
_IMPLY_PHASES = ("CO2STORE", "H2STORE", "COMPS")


def named_vectors(study: Study, schedule: Schedule, end: datetime) -> dict[str, list[Vector]]:
    """For each that the study writes, those that it means. A pattern may mean several."""
    file, written = study.file, dict[str, KeyPath]()
    for at, limit in enumerate(file.constraints):
        if limit.result and limit.result not in FIELD_RESULTS:
            written.setdefault(limit.result, ("constraints", at, "result"))
        elif file.format_version > 1 and (cause := _lacking(limit.result or "", schedule.deck)):
            raise study.error(("constraints", at, "result"), cause)
    for table, prices in (("revenues", file.economics.revenues), ("costs", file.economics.costs)):
        written |= {text: ("economics", table, text) for text in prices}
    found = {}
    for text, key in written.items():
        try:
            found[text] = _meant(text, schedule, end, origin=str(study.error(key, "")))
            if key[0] == "economics":
                _require_amount(found[text][0], schedule)
        except ValueError as error:
            raise study.error(key, str(error)) from None
    return found


def _meant(text: str, schedule: Schedule, end: datetime, origin: str) -> list[Vector]:
    keyword, *parts = (part.strip() for part in text.split(":"))
    _require_keyword(keyword := keyword.upper(), schedule)
    form = _FORMS[keyword[0]]
    has_name, count = (
        form.startswith((":WELL", ":GROUP")),
        form.count(",") + form.endswith(("N", "K")),
    )
    digits = parts[-1].replace(" ", "").split(",") if parts and count else []
    if len(parts) != form.count(":") or len(digits) != count or not all(map(str.isdecimal, digits)):
        raise ValueError(f"write it as {keyword}{form}.")
    _require_place(keyword, numbers := tuple(map(int, digits)), schedule.deck)
    if not has_name:
        return [Vector(keyword, "", numbers, origin)]
    of_groups = keyword[0] == "G"
    since = groups_of(schedule) if of_groups else {n: w.declared for n, w in schedule.wells.items()}
    present = [name for name, time in since.items() if time < end]
    if of_groups and parts[0].upper() == FIELD:
        return _meant(f"F{keyword[1:]}", schedule, end, origin)
    if not (names := matching(parts[0], [name for name in present if name != FIELD])):
        kind = "group" if of_groups else "well"
        raise ValueError(f"the deck has no {kind} {parts[0]!r}. {suggestion(parts[0], present)}")
    for name in names:
        # Only a well's own vectors have an order that tells namesakes apart.
        if keyword[0] != "W" and (clash := name_clash(name, present)):
            raise ValueError(clash)
    return [Vector(keyword, name, numbers, origin) for name in names]


def _require_keyword(keyword: str, schedule: Schedule) -> None:
    udqs, deck = _user_defined(schedule), schedule.deck
    known = keyword in udqs if keyword[1:2] == "U" else is_summary_vector(keyword)
    if not (known and keyword[0] in _FORMS):
        usual = [f"{kind}{ending}" for kind in "FGWR" for ending in _USUAL_ENDINGS]
        valid = [*udqs, *filter(is_summary_vector, usual)]
        raise ValueError(f"there is no summary vector {keyword!r}. {suggestion(keyword, valid)}")
    if cause := _lacking(keyword, deck):
        raise ValueError(cause)
    if keyword == "WTHP" and not schedule.lift_tables:
        raise ValueError("the deck has no lift table, so WTHP would be 0 whatever the plan.")


def _lacking(keyword: str, deck: Deck) -> str | None:
    for pattern, flag in _NEEDS.items():
        if re.fullmatch(pattern, keyword) and not any(map(deck.has, (flag, *_IMPLY_PHASES))):
            return f"the deck has no {flag}, so {keyword} would be 0 whatever the plan."
    return None


def _require_place(keyword: str, numbers: tuple[int, ...], deck: Deck) -> None:
    def size(name: str, at: int) -> int:
        found = deck.find("RUNSPEC", name)
        return int(numeric(found.records[0], at) or 1) if found and found.records else 1

    if len(numbers) == 3 and deck.has("DIMENS"):
        shape = [size("DIMENS", at) for at in range(3)]
        if not all(0 < index <= most for index, most in zip(numbers, shape, strict=True)):
            raise ValueError(f"the grid has {' x '.join(map(str, shape))} cells.")
    regions = max(size("TABDIMS", 4), size("REGDIMS", 0))
    if keyword[0] == "R" and not 0 < numbers[0] <= regions:
        raise ValueError(f"the deck's regions are numbered from 1 to {regions}.")


def _user_defined(schedule: Schedule) -> Collection[str]:
    records = (record for _, keyword in schedule.keywords("UDQ") for record in keyword.records)
    return dict.fromkeys(word(record, 1).upper() for record in records)


def _require_amount(vector: Vector, schedule: Schedule) -> None:
    if vector.is_well_pressure or re.fullmatch(r".(WCT|GOR|OGR|WGR|GLR|PR)", vector.keyword):
        raise ValueError("is no amount, so it can have no price.")
    factors = ["GEFAC"] * (vector.keyword[0] in "GWCS") + ["WEFAC"] * (vector.keyword[0] in "WCS")
    if vector.is_rate and (found := schedule.keywords(*factors)):
        raise ValueError(
            f"this rate leaves out the deck's {found[0][1].name}. Price the total, "
            f"{vector.keyword[:-1]}T, or the field's rate."
        )


def idle_limit_warnings(study: Study, deck: Deck) -> list[str]:
    """Format 1 allows limits on a phase that the deck lacks."""
    causes = (_lacking(limit.result or "", deck) for limit in study.file.constraints)
    return [f"A limit on results has no effect: {cause}" for cause in causes if cause]


def price_warnings(
    study: Study, named: dict[str, list[Vector]], deck: Deck, start: datetime
) -> list[str]:
    economics = study.file.economics
    return [
        f"A restart file does not give {text}, so its rise in Flow's first time step has no price. "
        "Start the horizon a day later, or price a total."
        for text in economics.revenues | economics.costs
        if deck.restart
        and start == first_time(deck)
        and not (named[text][0].is_rate or named[text][0].rate)
    ]
