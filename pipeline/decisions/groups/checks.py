"""Where a deck leaves no way to change a group's target and nothing else."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

from pipeline.decisions.groups.records import GroupTarget, is_number
from pipeline.deck.groups import wells_under
from pipeline.deck.keywords import word
from pipeline.deck.schedule import Schedule
from pipeline.deck.stages import Rules
from pipeline.plan.decision import Decision

_MAINTAINED = {None: ("PROD",), "water": ("WINJ", "WINS"), "gas": ("GINJ", "GINS")}
"""The flows of GPMAINT."""


def obstacles(target: GroupTarget, schedule: Schedule) -> Iterator[str]:
    name, mode = target.decision.name, target.decision.mode
    for place in _pressure_maintenance(target, schedule):
        yield f"{place}: GPMAINT sets this flow of {name} itself, in place of a target."
    first, restart = next(iter(target.stated.values())), schedule.deck.restart
    may_be_udq = restart and first.control.keyword in restart.groups.with_udqs
    if first.is_stored and may_be_udq and first.control.limits.keys() - {mode}:
        yield (
            f"{first.place}: a limit of {name} may be a UDQ, which the plan would turn into a "
            f"number. State the group's {first.control.keyword} in the schedule."
        )
    yield from _lost_in_actions(target)


def _pressure_maintenance(target: GroupTarget, schedule: Schedule) -> list[str]:
    """The places of the records that are in force within the horizon."""
    in_force = {
        max(time, target.start): (word(record, 1).upper(), keyword.place)
        for time, keyword in schedule.keywords("GPMAINT")
        for record in keyword.records
        if time < target.end and fnmatchcase(target.decision.name, word(record, 0))
    }
    flows = _MAINTAINED[target.decision.injects]
    return [place for flow, place in in_force.values() if flow in flows]


def _lost_in_actions(target: GroupTarget) -> Iterator[str]:
    """Why the actions that have to be amended cannot be."""
    name, mode = target.decision.name, target.decision.mode
    for action in target.actions:
        said = f"{action.place}: a new target for {name} would undo what an action sets"
        limit = target.in_deck(action)
        if action.time < target.start and (target.rivals or not limit):
            yield f"{said}, as this one may have acted before the horizon. Define it no earlier."
        elif target.rivals and limit and not is_number(limit):
            yield f"{said}, as this one makes its {mode} the UDQ {limit}. Give a number there."


def beyond_old_flow(target: GroupTarget, schedule: Schedule) -> Iterator[str]:
    """Why Flow 2022.10 would change more than the target."""
    one, restart = target.decision, schedule.deck.restart
    amended = (action for action in target.actions if not target.in_deck(action))
    for statement in (*target.stated.values(), *amended):
        control = statement.control
        said = f"{statement.place}: to change just the {one.mode} of {one.name}"
        if cause := control.beyond_old_flow(one.mode):
            yield f"{said}, {cause}"
        guided = restart and one.name in restart.groups.guided
        if statement.is_stored and (one.injects or guided or "0" in control.limits.values()):
            yield f"{said}, its record is stated again, and older versions misread it in this file"
    for _, action in target.rivals:
        yield (
            f"{action.place}: to keep the limits that this action gives {one.name}, its target is "
            "a UDQ, which older versions assign a time step late"
        )


def unlike_deck(target: GroupTarget) -> Iterator[str]:
    """Why no plan within the bounds can say the deck's targets."""
    one = target.decision
    for date, statement in target.stated.items():
        said = f"on {date:%Y-%m-%d} the deck has {one.name} at {one.mode}"
        if (limit := target.in_deck(statement)) is None:
            continue
        if not is_number(limit):
            yield f"{said} {limit}, which is no number. Give a number."
        elif not one.low <= float(limit) <= one.high:
            yield f"{said} {limit}, outside min to max. Widen them, or give a number."


def has_wells(target: GroupTarget, schedule: Schedule, rules: Mapping[str, Rules]) -> bool:
    """Whether some well under the group has the flow that the target is for."""
    start, end = target.start, target.end
    for name in wells_under(schedule, target.decision.name, start, end) & schedule.wells.keys():
        roles = {one.injects for one in schedule.wells[name].controls_between(start, end).values()}
        roles |= schedule.roles_in_actions.get(name, set())
        if name in rules:
            roles.add(rules[name].injects)
        if target.decision.injects in roles:
            return True
    return False


def without_wells(one: Decision) -> str:
    flow = f"injects {one.injects}" if one.injects else "produces"
    hint = ' For injection, add injects = "water" or "gas".' if one.mode == "RESV" else ""
    return (
        f"No well under {one.name} {flow} within the horizon, so its {one.mode} has no effect."
        + ("" if one.injects else hint)
    )


def cautions(target: GroupTarget) -> Iterator[str]:
    """What Flow does with this deck that a user would not expect of a target."""
    name, mode = target.decision.name, target.decision.mode
    for statement in target.stated.values():
        if mode in statement.control.shut_in_limits:
            yield (
                f"{statement.place}: the deck has Flow shut wells when {name} passes its {mode}, "
                "and so it does at the plan's number."
            )
    planned = {
        one: one.control.with_target(mode, "1")
        for one in (*target.stated.values(), *target.actions)
    }
    cut_back = {one: own.limits.keys() - own.shut_in_limits for one, own in planned.items()}
    for action in target.actions:
        if ended := set().union(*cut_back.values()) - cut_back[action]:
            yield (
                f"{action.place}: this action no longer cuts {name} back to a limit on "
                f"{' or '.join(sorted(ended))}. If that limit holds the group when the action "
                "acts, Flow stays on it until the next dated record, at 0 if it has no number."
            )
