"""What Flow's log says that it does not support: keywords, their items, and summary vectors."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.deck.case import Case
from pipeline.deck.definitions import is_summary_vector
from pipeline.deck.keywords import OUTPUT
from pipeline.deck.vectors import Vector
from pipeline.flow.job import DECK_NAME

_LISTED = re.compile(
    r"^  (?P<keyword>[A-Z][\w+-]*): (?P<fault>keyword not supported"
    r"|invalid value '(?P<value>.*)' (?:in record \d+ )?for item \d+)"
    r"\n  In file: .*\n(?:  (?P<note>\S.*)\n)?",
    re.MULTILINE,
)
_WARNING = re.compile(r"^Warning: (.+(?:\n.+)*)", re.MULTILINE)
_NOT_SUPPORTED = re.compile(r"not (yet )?(support|implement)|unsupported", re.IGNORECASE)
_OF_OUTPUT_OR_SOLVER = re.compile(
    r"keyword items|node keyword|output|summary|report|mnemonic|RPT|tuning|\bE?GRID file",
    re.IGNORECASE,
)
_UNHANDLED = re.compile(r"(?:Unhandled|Problem with) summary keyword \S+\nIn (.*) line (\d+)")

_PRINTING = """
    COLUMNS DEBUG EPSDBGS EPSDEBUG EXCEL EXTRAPMS FIPOWG FIPSEP FORMFEED GRIDFILE INSPEC MESSOPTS
    MESSSRVC MONITOR MSGFILE MULTOUTS NARROW NOGGF NOINSPEC NOMONITO NORSSPEC NOWARN NOWARNEP
    NRSOUT OFM PETOPTS RSSPEC RSSSPEC RUNSUM SEPARATE UNIFOUTS UNIFSAVE VFPCHK WARN WELDEBUG WPAVE
    WPAVEDEP WWPAVE
"""
_ANOTHER_SOLVER = """
    AITS AITSOFF BIGMODEL CPR DIMPES DIMPLICT FULLIMP IMPES IMPLICIT LICENSES MEMORY NOCASC NSTACK
    PARALLEL PARAOPTS SOLVDIRS TUNING TUNINGDP TUNINGH TUNINGL TUNINGS WSEGITER ZIPP2OFF ZIPPY2
"""
# COORDSYS matters only with several grids, and Flow then names NUMRES as well.
_DESCRIPTIONS = "COORDSYS GDORIENT"
_HARMLESS = re.compile(
    "|".join([OUTPUT.pattern, r"\w+DIMS?", *(_PRINTING + _ANOTHER_SOLVER + _DESCRIPTIONS).split()])
)


@dataclass(frozen=True)
class Unsupported:
    keyword: str
    """Empty if Flow does not name one."""
    words: str
    """Flow's own."""
    value: str = ""
    """Of the item, if Flow supports the rest of the keyword."""

    @property
    def subject(self) -> str:
        """Equal for the records of a keyword that have the same fault."""
        if item := re.search(r"for item \d+", self.words):
            return f"{self.keyword} {item[0]}"
        return self.keyword or re.sub(r"\S*\d\S*", "", self.words)


def unsupported_in(*logs: str) -> list[Unsupported]:
    """What can change the results, once for each subject."""
    found: dict[str, Unsupported] = {}
    for log in logs:
        for one in (*_listed(log), *_remarked(log)):
            found.setdefault(one.subject, one)
    return list(found.values())


def _listed(log: str) -> Iterator[Unsupported]:
    """By Flow's check of the deck."""
    for match in _LISTED.finditer(log):
        keyword, note = match["keyword"], match["note"]
        if not _is_harmless(keyword):
            words = f"{keyword}: {match['fault']}" + (f". {note.strip()}" if note else "")
            yield Unsupported(keyword, words, match["value"] or "")


def _remarked(log: str) -> Iterator[Unsupported]:
    """In warnings of their own, which some options draw only when they would have acted."""
    for warning in _WARNING.findall(log):
        heading = warning.splitlines()[0]
        keyword = named[1] if (named := re.match(r"Problem with keyword (\w+)", heading)) else ""
        for line in filter(_NOT_SUPPORTED.search, warning.splitlines()):
            if not (_OF_OUTPUT_OR_SOLVER.search(heading + line) or _is_harmless(keyword)):
                yield Unsupported(keyword, line.strip())


def _is_harmless(keyword: str) -> bool:
    """Whether it changes only what is printed, the memory set aside, or how Eclipse solves."""
    is_request = keyword and keyword != "WAPI" and is_summary_vector(keyword)  # WAPI is both.
    return bool(is_request or _HARMLESS.fullmatch(keyword))


def unhandled_vectors(log: str, case: Case) -> list[Vector]:
    """The case's own that Flow says it will not write. The deck may ask for their keywords too."""
    head = DECK_NAME if case.is_variant else case.head_name
    lines = {int(line) for file, line in _UNHANDLED.findall(log) if file.endswith(head)}
    requests, line = set(), 1
    for keyword in case.opening if lines else ():
        if line in lines:
            requests.add(keyword.text)
        line += keyword.text.count("\n")
    return [vector for vector in case.vectors if vector.request.text in requests]
