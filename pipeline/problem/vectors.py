"""The summary vectors that a study names, checked against its deck."""

import re
from dataclasses import replace
from datetime import datetime

from pipeline.deck.definitions import is_summary_vector
from pipeline.deck.groups import FIELD, groups_of
from pipeline.deck.keywords import numeric, word
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.timeline import first_time
from pipeline.deck.udqs import Udq, udqs_of
from pipeline.deck.vector_kinds import Kind, is_user_defined, kind_of, quantity_of, total_keyword
from pipeline.deck.vectors import FIELD_RESULTS, NODE_PRESSURES, Vector, name_clash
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
    r".G([PIF][RT]|OR|IP|SAT)": "GAS",
    r".W([PIF][RT]|CT|IP|SAT)": "WATER",
    r".O([PIF][RT]|IP|SAT)": "OIL",
}
"""Without the keyword in RUNSPEC, Flow writes zeros."""
_IMPLY_PHASES = ("CO2STORE", "H2STORE", "COMPS")


def named_vectors(
    study: Study, schedule: Schedule, start: datetime, end: datetime
) -> dict[str, list[Vector]]:
    """For each that the study writes, those that it means. A pattern may mean several."""
    file, written = study.file, dict[str, KeyPath]()
    for at, limit in enumerate(file.constraints):
        if limit.result and limit.result not in FIELD_RESULTS:
            written.setdefault(limit.result, ("constraints", at, "result"))
        elif file.format_version > 1 and (cause := _lacking(limit.result or "", schedule.deck)):
            raise study.error(("constraints", at, "result"), cause)
    for table, prices in (("revenues", file.economics.revenues), ("costs", file.economics.costs)):
        written |= {text: ("economics", table, text) for text in prices}
    found, udqs = {}, udqs_of(schedule, end)
    stated = _stated_kinds(study, udqs)
    for text, key in written.items():
        try:
            vectors = _meant(text, schedule, end, udqs)
            udq = udqs.get(keyword := vectors[0].keyword)
            kind = stated.get(keyword) or (udq.kind if udq else None)
            since = udq.since if udq and udq.since > start else None
            origin = str(study.error(key, ""))
            found[text] = [
                replace(one, origin=origin, stated_kind=kind, since=since) for one in vectors
            ]
            if key[0] == "economics":
                _require_amount(found[text][0], schedule)
                _require_first_value(found[text][0], udq, start, schedule.deck)
        except ValueError as error:
            raise study.error(key, str(error)) from None
    return found


def _stated_kinds(study: Study, udqs: dict[str, Udq]) -> dict[str, Kind]:
    stated = {}
    for text, kind in study.file.vector_kinds.items():
        keyword, key = text.strip().upper(), ("vector_kinds", text)
        if not _exists(keyword, udqs):
            raise study.error(key, _no_such_vector(keyword, udqs))
        if known := kind_of(keyword):
            raise study.error(key, f"Flow gives {keyword} as a {known.value}. Leave this key out.")
        stated[keyword] = Kind(kind)
    return stated


def _meant(text: str, schedule: Schedule, end: datetime, udqs: dict[str, Udq]) -> list[Vector]:
    keyword, *parts = (part.strip() for part in text.split(":"))
    _require_keyword(keyword := keyword.upper(), schedule, udqs)
    vector = Vector(keyword)
    form = _form_of(vector)
    has_name = form.startswith((":WELL", ":GROUP", ":NODE"))
    count = form.count(",") + form.endswith((":N", "K", "TO"))
    # Other programs write the flow from region 1 to region 2 as ROFT:1-2.
    separator = "[,-]" if vector.is_between_regions else ","
    digits = re.split(separator, parts[-1].replace(" ", "")) if parts and count else []
    if len(parts) != form.count(":") or len(digits) != count or not all(map(str.isdecimal, digits)):
        raise ValueError(f"write it as {keyword}{form}.")
    _require_place(vector := replace(vector, numbers=tuple(map(int, digits))), schedule.deck)
    if not has_name:
        return [vector]
    if form == ":GROUP" and parts[0].upper() == FIELD:
        return _meant(f"F{keyword[1:]}", schedule, end, udqs)
    noun, since = _owners(form, schedule)
    present = [name for name, time in since.items() if time < end]
    if not present:
        raise ValueError(f"the deck has no {noun}.")
    choices = [name for name in present if name != FIELD or form == ":NODE"]
    if not (names := matching(parts[0], choices)):
        raise ValueError(f"the deck has no {noun} {parts[0]!r}. {suggestion(parts[0], present)}")
    for name in names:
        # Only a well's own vectors have an order that tells namesakes apart.
        if form != ":WELL" and (clash := name_clash(name, present)):
            raise ValueError(clash)
    return [replace(vector, name=name) for name in names]


def _form_of(vector: Vector) -> str:
    if vector.is_between_regions:
        return ":FROM,TO"
    if vector.is_of_completion:
        return ":WELL:N"
    return ":NODE" if vector.keyword in NODE_PRESSURES else _FORMS[vector.keyword[0]]


def _owners(form: str, schedule: Schedule) -> tuple[str, dict[str, datetime]]:
    """What the vectors of this form belong to, and when the deck first names each."""
    if form == ":NODE":
        return "network node", _nodes_of(schedule)
    if form == ":GROUP":
        return "group", groups_of(schedule)
    return "well", {name: well.declared for name, well in schedule.wells.items()}


def _nodes_of(schedule: Schedule) -> dict[str, datetime]:
    nodes: dict[str, datetime] = {}
    for time, keyword in schedule.keywords("BRANPROP", "GRUPNET"):
        for record in keyword.records:
            if keyword.name == "BRANPROP":
                names = [word(record, 0), word(record, 1)]
            else:
                names = matching(word(record, 0), groups_of(schedule))
            nodes = dict.fromkeys(names, time) | nodes
    return nodes


def _exists(keyword: str, udqs: dict[str, Udq]) -> bool:
    known = keyword in udqs if is_user_defined(keyword) else is_summary_vector(keyword)
    return known and keyword[0] in _FORMS


def _no_such_vector(keyword: str, udqs: dict[str, Udq]) -> str:
    usual = [f"{kind}{ending}" for kind in "FGWR" for ending in _USUAL_ENDINGS]
    valid = [*udqs, *filter(is_summary_vector, usual)]
    return f"there is no summary vector {keyword!r}. {suggestion(keyword, valid)}"


def _require_keyword(keyword: str, schedule: Schedule, udqs: dict[str, Udq]) -> None:
    if not _exists(keyword, udqs):
        raise ValueError(_no_such_vector(keyword, udqs))
    if cause := _lacking(keyword, schedule.deck):
        raise ValueError(cause)
    if keyword == "WTHP" and not schedule.lift_tables:
        raise ValueError("the deck has no lift table, so WTHP would be 0 whatever the plan.")


def _lacking(keyword: str, deck: Deck) -> str | None:
    plain = keyword[:1] + quantity_of(keyword)
    for pattern, flag in _NEEDS.items():
        if re.fullmatch(pattern, plain) and not any(map(deck.has, (flag, *_IMPLY_PHASES))):
            return f"the deck has no {flag}, so {keyword} would be 0 whatever the plan."
    return None


def _require_place(vector: Vector, deck: Deck) -> None:
    def size(name: str, at: int) -> int:
        found = deck.find("RUNSPEC", name)
        return int(numeric(found.records[0], at) or 1) if found and found.records else 1

    numbers = vector.numbers
    if len(numbers) == 3 and deck.has("DIMENS"):
        shape = [size("DIMENS", at) for at in range(3)]
        if not all(0 < index <= most for index, most in zip(numbers, shape, strict=True)):
            raise ValueError(f"the grid has {' x '.join(map(str, shape))} cells.")
    regions = max(size("TABDIMS", 4), size("REGDIMS", 0))
    if vector.keyword[0] == "R" and not all(0 < number <= regions for number in numbers):
        raise ValueError(f"the deck's regions are numbered from 1 to {regions}.")
    if vector.is_between_regions and numbers[0] == numbers[1]:
        raise ValueError("give two different regions.")


def _require_amount(vector: Vector, schedule: Schedule) -> None:
    keyword = vector.keyword
    if vector.is_well_pressure or vector.kind in (Kind.RATIO, Kind.PRESSURE):
        raise ValueError("is no amount, so it can have no price.")
    if vector.kind is None:
        raise ValueError(
            f"it is not clear whether {keyword} is a rate. Under [vector_kinds], set "
            f'{keyword} = "rate" if it is an amount per day, to be added up over time, or '
            f'{keyword} = "level" if its rise is to be priced.'
        )
    found = schedule.keywords(*_factors_left_out(vector))
    if found and vector.is_rate and not is_user_defined(keyword):
        total = total_keyword(keyword)
        advice = f"the total, {total}, or " if total and is_summary_vector(total) else ""
        raise ValueError(
            f"this rate leaves out the deck's {found[0][1].name}. Price {advice}the field's rate."
        )


def _factors_left_out(rate: Vector) -> list[str]:
    owner = rate.keyword[0]
    return ["GEFAC"] * (owner in "GWCS") + ["WEFAC"] * (owner in "WCS")


def _require_first_value(vector: Vector, udq: Udq | None, start: datetime, deck: Deck) -> None:
    """Else the leap from Flow's stand-in to the first value would be priced as a rise."""
    if not udq or udq.starts_assigned or vector.is_rate:
        return
    if udq.since >= start and udq.since > first_time(deck):
        raise ValueError(
            f"the deck defines {vector.keyword} only from {udq.since:%Y-%m-%d}, so Flow has no "
            "value for it to rise from. Define it at the start of the deck's schedule."
        )


def idle_limit_warnings(study: Study, deck: Deck) -> list[str]:
    """Format 1 allows limits on a phase that the deck lacks."""
    causes = (_lacking(limit.result or "", deck) for limit in study.file.constraints)
    return [f"A limit on results has no effect: {cause}" for cause in causes if cause]


def price_warnings(
    study: Study, named: dict[str, list[Vector]], deck: Deck, start: datetime
) -> list[str]:
    economics = study.file.economics
    priced = {text: named[text][0] for text in economics.revenues | economics.costs}
    without_factors = [
        f"{text} is added up over time as the deck defines it. See that its definition allows "
        f"for the deck's {factor}, which the rates of wells and groups leave out."
        for text, vector in priced.items()
        if vector.is_rate and is_user_defined(vector.keyword)
        for factor in _factors_left_out(vector)
        if deck.find("SCHEDULE", factor)
    ]
    return without_factors + [
        f"A restart file does not give {text}, so its rise in Flow's first time step has no price. "
        "Start the horizon a day later, or price a total."
        for text, vector in priced.items()
        if deck.restart and start == first_time(deck) and not (vector.is_rate or vector.rate)
    ]
