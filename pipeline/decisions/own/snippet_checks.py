"""A snippet against the deck and the rest of the study."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from itertools import product

from pipeline.decisions.own.keys import Own
from pipeline.decisions.own.snippet import Snippet
from pipeline.decisions.setting import Setting
from pipeline.deck.control import ONE_ITEM
from pipeline.deck.definitions import parsers_fault
from pipeline.deck.groups import groups_of
from pipeline.deck.keywords import Keyword, word
from pipeline.deck.schedule_edit import ONLY_FOR_INJECTORS
from pipeline.deck.subjects import CONNECTIONS, RELATIVE, STATUS, Owners, Subject, is_of_wells
from pipeline.deck.well_names import WellNames, is_list, matching
from pipeline.errors import suggestion

_SHUTTING = ("WECON", "CECON", "WCYCLE")
_RESETS = ("WCON", "WEL", "COMPDAT")
_INJECTED = {"water": "WRAT", "gas": "GRAT"}


def owners_in(setting: Setting) -> Owners:
    return Owners(setting.deck_wells, tuple(groups_of(setting.schedule)))


def probed(own: Own, snippet: Snippet) -> list[Keyword]:
    """All that it writes at its bounds and between them. Flow's own parser reads each text."""
    values = [own.value(probe) for probe in own.probes]
    pairs = [(value, previous) for value in values for previous in values[:3]]
    found: dict[str, Keyword] = {}
    for pair in pairs:
        for keyword in (one for one in snippet.keywords(*pair) if one.text not in found):
            if fault := parsers_fault(keyword.text):
                raise snippet.error(*pair, f"Flow cannot read {keyword.name}: {fault}")
            found[keyword.text] = keyword
    return list(found.values())


def faults(setting: Setting, keywords: Sequence[Keyword]) -> Iterator[str]:
    if len({one.text for one in keywords}) < 2:
        yield "it writes the same at every value. Put {{ value }} where the number goes."
    schedule, names = setting.schedule, WellNames()
    for name in setting.deck_wells:
        names.add(name)
    lists = {word(one, 0) for _, keyword in schedule.keywords("WLIST") for one in keyword.records}
    lists.update(schedule.deck.restart.lists if schedule.deck.restart else ())
    decided, owners = dict(_decided(setting)), owners_in(setting)
    for keyword in keywords:
        is_of_groups = keyword.name.startswith(("GCON", "GEFAC", "GECON", "GLIFTOPT"))
        has_names = is_of_groups or is_of_wells(keyword)
        for pattern in (word(record, 0) for record in keyword.records) if has_names else ():
            found = matching(pattern, lists) if is_list(pattern) else names.matching(pattern)
            if is_of_wells(keyword) and not found:
                hint = suggestion(pattern, setting.deck_wells)
                yield f"{keyword.name} names {pattern!r}, and the deck has no such well. {hint}"
            if is_of_groups and not matching(pattern, owners.groups):
                hint = suggestion(pattern, owners.groups)
                yield f"{keyword.name} names {pattern!r}, and the deck has no such group. {hint}"
        planned = Owners(tuple(setting.keys)).subjects(keyword) if keyword.name == "WTMULT" else ()
        for well, _ in sorted(planned):
            yield f"the study writes the control of {well}, which undoes WTMULT. Use WELTARG."
        for subject in sorted(owners.subjects(keyword) & decided.keys()):
            hint = " For one item of a control, use WELTARG." * keyword.name.startswith("WCON")
            yield (
                f"{keyword.name} would undo what {decided[subject]} decides for {subject[0]}, "
                f"or be undone by it.{hint}"
            )


def first_date(setting: Setting, keywords: Sequence[Keyword]) -> datetime:
    """From when Flow accepts them: each well is there, and has any control that they amend."""
    dates, end = [setting.horizon.start], setting.horizon.dates[-1]
    planned = {well.name: well for well in setting.edits[setting.schedule].planned_wells}
    controls = any(one.name.startswith("WCON") for one in keywords)
    owners = owners_in(setting)
    for keyword in keywords:
        names = {name for name, _ in owners.subjects(keyword)}
        if not is_of_wells(keyword):
            dates += [time for name, time in groups_of(setting.schedule).items() if name in names]
            continue
        for well in map(setting.schedule.wells.__getitem__, names):
            dates.append(well.completed or well.declared)
            injects = bool(ONLY_FOR_INJECTORS.fullmatch(keyword.name))
            if not controls and (injects or keyword.name in ONE_ITEM):
                own = [one.time for one in well.changes if one.after.mode]
                if injects:
                    own = [one.time for one in well.changes if one.after.injects]
                stages = planned[well.name].stages if well.name in planned else []
                dates.append(min([*own, *(one.time for one in stages if one.base)], default=end))
    return max(dates)


def later_rivals(
    setting: Setting, names: Collection[str], since: datetime
) -> Iterator[tuple[datetime, list[Keyword]]]:
    """On each later date, the deck's keywords that could undo those with these `names`."""
    for block in setting.schedule.timeline:
        if since < block.time < setting.horizon.dates[-1]:
            absolute = (one for one in block.keywords if one.name not in RELATIVE)
            yield block.time, [k for k in absolute if k.name in names or k.name.startswith(_RESETS)]


def lost_factors(
    setting: Setting, keywords: Sequence[Keyword], rivals: Sequence[Keyword]
) -> Iterator[str]:
    """What a factor has done is lost with the number that it multiplied."""
    owners = owners_in(setting)
    for own in (one for one in keywords if one.name in RELATIVE):
        for rival in (one for one in rivals if one.name != "WELOPEN"):
            for well, _ in sorted(owners.subjects(own) & owners.subjects(rival)):
                yield f"the deck's {rival.name} ({rival.place}) undoes its {own.name} of {well}."


def action_warnings(setting: Setting, name: str, subjects: Collection[Subject]) -> Iterator[str]:
    owners = owners_in(setting)
    for _, action in setting.schedule.keywords("ACTIONX"):
        inner = (one for one in action.body if one.name not in RELATIVE)
        if any(not owners.subjects(one).isdisjoint(subjects) for one in inner):
            yield (
                f"An action of the deck ({action.place}) may set what {name} sets. Once it has "
                "acted, its value holds until the plan's next change."
            )
            return


def _decided(setting: Setting) -> Iterator[tuple[Subject, str]]:
    """What the study's other decisions set, each with its key."""
    study = setting.study
    for name, key in setting.keys.items():
        given, rules, table = study.file.wells[key], setting.rules[name], f"wells.{key}"
        items: list[str] = []
        if not rules.passive:
            items += [STATUS, *_SHUTTING, rules.mode, *(rules.rate_limits or ())]
            items += ["BHP"] * isinstance(rules.bhp_limit, float)
            items += [_INJECTED[rules.injects]] if rules.injects and "RATE" in items else []
        if given.drilling or given.water_cut_limit or study.added("zones", key):
            items += [STATUS, *["WECON"] * bool(given.water_cut_limit)]
        if any(study.added(other, key) for other in ("zones", "location", "trajectory")):
            items.append(CONNECTIONS)
        yield from (((name, item), table) for item in items)
    for key, tables in study.file.groups.items():
        for given_group in tables if isinstance(tables, list) else [tables]:
            injects = given_group.injects or given_group.mode in ("RATE", "VREP", "REIN")
            phases = [given_group.injects] if given_group.injects else ["water", "gas"]
            items = [f"GCONINJE {one[:3].upper()}" for one in phases] if injects else ["GCONPROD"]
            for subject in product(matching(key, groups_of(setting.schedule)), items):
                yield subject, f"groups.{key}"
