"""Warnings of where a study may do with a well what its deck does not."""

import json
from collections.abc import Iterator
from itertools import islice

from pipeline.decisions.setting import Setting
from pipeline.deck.control import LIFT, RATES, Control, Value
from pipeline.deck.planned_well import PlannedWell
from pipeline.deck.reactions import Reaction
from pipeline.deck.stages import Stage
from pipeline.plan.values import number
from pipeline.study.load import Study


def well_warnings(setting: Setting) -> Iterator[str]:
    """A well is said to be left to the deck only if it is so in every realisation."""
    edits = list(setting.edits.values())
    for row, (name, key) in enumerate(setting.keys.items()):
        planned = [one for one in edits if any(s.base for s in one.planned_wells[row].stages)]
        for edit in planned or edits[:1]:
            acted_on = Reaction.ACTION in edit.reactions[name]
            yield from _of_well(setting.study, key, edit.planned_wells[row], acted_on)


def _of_well(study: Study, key: str, well: PlannedWell, acted_on: bool) -> Iterator[str]:
    name, rules = well.name, well.rules
    if rules.passive:
        return
    planned = [(stage, stage.base) for stage in well.stages if stage.base]
    if not planned:
        yield _never_planned(well, acted_on)
    if planned and (window := rules.window) and rules.starts_from_deck and rules.mode == "BHP":
        kept_shut = (
            stage.time
            for stage in well.stages
            if window[0] <= stage.time < window[1] and stage.deck.mode and not stage.base
        )
        for time in islice(kept_shut, 1):
            yield (
                f"From {time:%Y-%m-%d} the deck gives no BHP for {name} to start from, so it stays "
                "shut though it is available. Give `initial` a number to run it then."
            )
    if study.file.format_version == 1:
        table = f"[wells.{json.dumps(key, ensure_ascii=False)}]"
        for what, line in _dropped(well, planned):
            yield f'{name}: the study drops {what}. To keep it, set {line} = "deck" in {table}.'
    if rules.mode != "BHP" and any(not (base["BHP"] or base["THP"]) for _, base in planned):
        yield f"{name} has no pressure limit but Flow's default. Give it bhp_limit."


def _never_planned(well: PlannedWell, acted_on: bool) -> str:
    name, mode = well.name, well.rules.mode
    if well.rules.window and not well.rules.starts_from_deck:
        return f"{name} is not completed within its available dates, so it stays shut."
    if acted_on:
        return f"An action decides whether or how {name} runs, so it is left to the deck."
    if any(stage.deck.flows for stage in well.stages):
        return f"The deck gives no number for the {mode} of {name}, so it is left to the deck."
    return f"The deck keeps {name} shut, and so does the plan. To run it, give it `available`."


def _dropped(well: PlannedWell, planned: list[tuple[Stage, Control]]) -> Iterator[tuple[str, str]]:
    """Each limit and shut-in, at its first date, with the key that would keep it."""
    rules, firsts = well.rules, dict[str, tuple[str, str]]()
    running = [stage.deck for stage, base in planned if _runs_as(stage.deck, base)]
    for stage, base in planned:
        deck, date = stage.deck, f"from {stage.time:%Y-%m-%d}"
        if not _runs_as(deck, base):
            if not well.unscheduled:
                what = "change of role" if deck.flows else "shut-in"
                firsts.setdefault(what, (f"the deck's {what} {date}", "available"))
            continue
        for item in deck.names:
            if item == rules.mode or deck[item] is None or deck[item] == base[item]:
                continue
            # One number in place of another is the user's choice. A later change may be news.
            chosen = isinstance(rules.bhp_limit, float) and deck[item] == running[0].number(item)
            if (item in RATES and deck.observed) or (item == "BHP" and chosen):
                continue
            key = "rate_limits" if item in RATES else "lift" if item in LIFT else "bhp_limit"
            kind = {"VFP": "lift table", "LIFT": "lift of"}.get(item, f"{item} limit of")
            firsts.setdefault(item, (f"the deck's {kind} {_shown(deck[item])} {date}", key))
    yield from firsts.values()


def _runs_as(deck: Control, base: Control) -> bool:
    return deck.flows and deck.injects == base.injects


def _shown(value: Value) -> str:
    return number(value) if isinstance(value, float) else str(value)
