"""Cases that write Flow's state at the end of the history, and cases that begin from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, dropwhile

from pipeline.deck.case import WRITE_STATE, Case, RestartPoint
from pipeline.deck.inputs import InputFile
from pipeline.deck.keywords import Keyword, compose
from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.plan.grid import Grid

_WRITE_NO_STATE = compose("RPTRST", [["BASIC=0"]])
RULES_WITH_MEMORY = frozenset({"ACTIONX", "PYACTION", "UDQ", "WECON", "CECON", "GECON", "WTEST"})
"""What they have done by the end of the history is in the restart file, and not in the deck."""


def recording(case: Case) -> Case:
    """`case`, writing a restart file as it passes the start of the horizon."""
    *earlier, last_date = case.opening
    first, *later = case.events
    return replace(
        case,
        opening=(*earlier, WRITE_STATE, last_date),
        events=((_WRITE_NO_STATE, *first), *later),
        own_events=None,
        variants=None,
        keeps_state=True,
    )


def restarted(case: Case, root: str, step: int, files: Mapping[str, InputFile]) -> Case:
    """`case`, beginning at report `step` of the restart file `root`, which is among `files`."""
    ahead = {
        "GRID": compose("UNIFIN"),
        "SUMMARY": compose("RESTART", [[f"'{INCLUDE_FOLDER}/{root}'", str(step)]]),
    }
    opening: list[Keyword] = []
    for keyword in case.opening:
        if keyword.name in ahead:
            opening.append(ahead.pop(keyword.name))
        if keyword.name not in ("RESTART", "FMTIN", "SKIPREST"):
            opening.append(keyword)
        if keyword.name == "SCHEDULE":
            opening.append(compose("SKIPREST"))
    point = RestartPoint(root, rereads_schedule=not (case.is_restart_deck or _has_memory(case)))
    own = {**case.files, **files}
    return replace(case, opening=tuple(opening), files=own, after_history=point, variants=None)


def cut_short(case: Case, controls: Sequence[str]) -> Case:
    """The first report steps of `case`, one for each of `controls`, which become its own."""
    steps = zip(case.events, controls, strict=False)
    return replace(
        case,
        grid=Grid(case.grid.start, case.grid.seconds[: len(controls) + 1]),
        events=tuple((*events, Keyword("", text)) for events, text in steps),
        own_events=None,
        retests=("",) * len(controls),
        writer=None,
        variants=None,
    )


def is_uneventful(case: Case) -> bool:
    """Whether nothing is due later in the horizon that could show a loss in the restart file."""
    later = (keyword for keyword in chain(*case.events[1:]) if keyword is not WRITE_STATE)
    rules = (keyword for keyword in case.events[0] if keyword.name in RULES_WITH_MEMORY)
    return not (case.is_restart_deck or _has_memory(case) or any(later) or any(rules))


def _has_memory(case: Case) -> bool:
    history = dropwhile(lambda keyword: keyword.name != "SCHEDULE", case.opening)
    return any(keyword.name in RULES_WITH_MEMORY for keyword in history)
