"""The deck's user-defined quantities (UDQs), and whether each is a rate."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from pipeline.deck.keywords import Keyword
from pipeline.deck.schedule import Schedule
from pipeline.deck.vector_kinds import Kind, is_user_defined, kind_of

_PER_DAY = re.compile(r"[^/]+/ ?D(AYS?)?|B[OWLF]?PD|M*S?CFP?D")
_AMOUNT = re.compile(r"[KM]*(S?M3|RM3|STB|RB|BBLS?|S?CF)|KG|LB|TON(NE)?S?|[KM]J|BTU")
_TOKEN = re.compile(r"'[^']*'|(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d+)?|\w+|\S")
_KEEPS_UNITS = ("SUM", "AVEA", "MAX", "MIN", "ABS")


@dataclass(frozen=True)
class Udq:
    since: datetime
    """When the deck first defines it or assigns to it."""
    starts_assigned: bool
    kind: Kind | None
    """None if its units and definitions do not tell, or disagree."""


def udqs_of(schedule: Schedule, end: datetime) -> dict[str, Udq]:
    firsts: dict[str, tuple[datetime, bool]] = {}
    signs: dict[str, dict[str, list[str]]] = {}
    for time, outer in schedule.keywords("UDQ", "ACTIONX"):
        keywords = [one for one in (outer, *outer.body) if one.name == "UDQ" and time < end]
        for action, name, rest in (one for keyword in keywords for one in _statements(keyword)):
            signs.setdefault(name, {}).setdefault(action, []).append(rest)
            if action in ("ASSIGN", "DEFINE"):
                firsts.setdefault(name, (time, action == "ASSIGN"))
    return {name: Udq(*first, _kind(name, signs)) for name, first in firsts.items()}


def _statements(keyword: Keyword) -> Iterator[tuple[str, str, str]]:
    """The action, the name and the rest of each. A slash may divide, so a line's last ends it."""
    pending = ""
    for line in keyword.text.upper().split("\n")[1:]:
        pending += f" {line.split('--')[0]}"
        if "/" in re.sub("'[^']*'", "", pending):
            words = pending.rpartition("/")[0].split(maxsplit=2)
            pending = ""
            if len(words) > 1:
                yield words[0].strip("'"), words[1].strip("'"), "".join(words[2:])


def _kind(
    name: str, signs: dict[str, dict[str, list[str]]], within: tuple[str, ...] = ()
) -> Kind | None:
    own = signs.get(name, {})
    by_units = {_kind_of_unit(unit.strip("' ")) for unit in own.get("UNITS", [])}
    by_terms = set()
    for expression in own.get("DEFINE", []) if name not in within else []:
        names = [token for token in _TOKEN.findall(expression) if is_user_defined(token)]
        udqs = {one: _kind(one, signs, (*within, name)) for one in set(names) & signs.keys()}
        constants = {one for one in udqs if "DEFINE" not in signs[one] and not udqs[one]}
        by_terms.add(_kind_of_expression(expression, udqs, constants))
    # A unit such as SM3/HR is no rate per day, whatever the terms are.
    kinds = by_units | (by_terms - {None}) if by_units else by_terms
    return kinds.pop() if len(kinds) == 1 else None


def _kind_of_unit(unit: str) -> Kind | None:
    if _PER_DAY.fullmatch(unit):
        return Kind.RATE
    return Kind.LEVEL if _AMOUNT.fullmatch(unit) else None


def _kind_of_expression(
    expression: str, udqs: dict[str, Kind | None], constants: set[str]
) -> Kind | None:
    """A weighted sum of rates is a rate, and one of amounts is an amount. Others are in doubt."""
    kinds, shape = set(), ""
    for token in _TOKEN.findall(expression):
        if token in constants or token[0] in "0123456789.":
            shape += "n"
        elif token in ("+", "-", "*", "/", "(", ")"):
            shape += token
        elif token[0] != "'" and token not in _KEEPS_UNITS:
            kind = udqs.get(token) or kind_of(token)
            if kind not in (Kind.RATE, Kind.TOTAL, Kind.LEVEL):
                return None
            kinds.add(Kind.RATE if kind is Kind.RATE else Kind.LEVEL)
            shape += "v"
    return kinds.pop() if len(kinds) == 1 and _is_linear(shape) else None


def _is_linear(shape: str) -> bool:
    """Of an expression in which "v" stands for each vector and "n" for each number."""
    shape = re.sub("vn+", "v", shape)  # The numbers that pick a region or a cell.
    while inner := re.search(r"\(([^()]*)\)", shape):
        if not _is_linear(inner[1]):
            return False
        shape = shape.replace(inner[0], "v" if "v" in inner[1] else "n")
    terms = re.split(r"(?<=[vn])[-+]", shape)
    return all(term.count("v") <= 1 and not re.search("/[-+]?v", term) for term in terms)
