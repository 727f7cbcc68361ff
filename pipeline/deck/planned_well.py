"""The records that make a well follow its plan, after the deck's own of the same date.

Nothing is written while the well already has the control that the plan wants, so a plan of the
deck's own targets is the deck.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from pipeline.deck.control import RATES, Control, Value
from pipeline.deck.stages import Rules, Stage, within_limits
from pipeline.deck.wells import Change
from pipeline.plan.values import number
from pipeline.resources import template

NO_LIMIT = 1e12
"""WELTARG cannot take a limit away."""
_INJECTED = {"oil": "ORAT", "water": "WRAT", "gas": "GRAT"}


class Statement(NamedTuple):
    keyword: str
    name: str
    words: tuple[str, ...]
    items: str


@dataclass(frozen=True, eq=False)
class PlannedWell:
    """A well that the study names, through the horizon of one schedule."""

    name: str
    rules: Rules
    before: Control
    """As the history leaves it."""
    stages: list[Stage]
    changes: dict[datetime, list[Change]] = field(repr=False)
    """The deck's own that stay in the schedule."""
    cautious: bool
    """Whether restating its control could undo what Flow has decided."""
    idles_open: bool
    """Whether a rate of zero leaves it open. Shutting it is cleaner, as it may still cross-flow,
    but opening it again would also open a well that Flow had shut."""
    unscheduled: bool
    """Whether the deck gives it no control at all."""

    def stage_at(self, time: datetime) -> Stage:
        return self.stages[bisect_right(self.stages, time, key=lambda stage: stage.time) - 1]

    @property
    def steady_limit(self) -> float | None:
        """The pressure limit, if it is one number throughout and not the target itself."""
        limits = {stage.base.number("BHP") for stage in self.stages if stage.base}
        return limits.pop() if len(limits) == 1 and self.rules.mode != "BHP" else None

    def wanted(self, times: Sequence[datetime], targets: Sequence[float]) -> list[Control | None]:
        """The control in each step; None where the well is to be shut, whatever it has."""
        stages = list(map(self.stage_at, times))
        pairs = list(zip(stages, targets, strict=True))
        # An own target may only stand for what the deck does, such as max for no limit. It does
        # so for a well that is left alone, or else a plan could gain by passing its bounds.
        left_alone = not self.rules.summed and all(
            not s.base or t == s.own_target for s, t in pairs
        )
        controls: list[Control | None] = []
        for at, (stage, target) in enumerate(pairs):
            same = at and stage is stages[at - 1] and target == targets[at - 1]
            controls.append(controls[-1] if same else self._control(stage, target, left_alone))
        return controls

    def is_deck(self, times: Sequence[datetime], targets: Sequence[float]) -> bool:
        controls = zip(times, self.wanted(times, targets), strict=True)
        return all(_alike(ours or Control(), self.stage_at(time).deck) for time, ours in controls)

    @lru_cache(maxsize=4096)  # noqa: B019 - bounded; most plans differ from another in one well
    def statements(
        self,
        times: tuple[datetime, ...],
        targets: tuple[float, ...],
        insist: bool = False,
        shut: frozenset[int] = frozenset(),
    ) -> list[tuple[Statement, ...]]:
        """For the report steps that begin at `times`.

        To `insist` is to restate, in every step, a control that overrules the deck. That opens a
        well again which Flow has shut for want of a solution. In the steps of `shut` it is shut.
        """
        current, written = self.before, []
        restates = insist and self.rules.window is not None and not self.cautious
        controls = self.wanted(times, targets)
        for step in shut:
            own = self.stage_at(times[step]).deck
            controls[step] = replace(own, status="SHUT") if own.mode else None
        for time, wanted in zip(times, controls, strict=True):
            changes = self.changes.get(time, [])
            for change in changes:
                current = change.applied_to(current)
            if wanted is None:
                wanted = replace(current, status="SHUT") if current.flows else current
            elif restates:
                current = Control()
            statements: tuple[Statement, ...] = ()
            is_decks = self.stage_at(time).base is None or current.observed
            if is_decks and _differs_in_pressure(current, wanted):
                # Unlike a new control, this leaves a history's rates as Flow reads them.
                statements, current = (_one_item(self.name, wanted, "BHP"),), wanted
            elif wanted != current and (forecast := wanted.as_forecast()) != current:
                restated = any(change.keyword.startswith("WCON") for change in changes)
                afresh = restated and not self.rules.passive
                statements, current = self._move(current, forecast, afresh), forecast
            written.append(statements)
        return written

    def _control(self, stage: Stage, target: float, left_alone: bool) -> Control | None:
        base, mode = stage.base, self.rules.mode
        if base is None:
            if self.rules.window or not stage.deck.mode:
                return None
            is_limited = stage.deck.flows and not self.rules.passive
            return within_limits(stage.deck, self.rules.only_limits()) if is_limited else stage.deck
        if left_alone and target > 0:
            return base
        control = base.as_forecast(mode).setting({mode: target})
        if target == 0 and self.idles_open and control["LIFT"]:
            # Flow counts the lift gas of an open well, even at a rate of zero.
            control = control.setting({"LIFT": 0.0})
        return replace(control, status="OPEN" if target > 0 or self.idles_open else "SHUT")

    def _move(self, current: Control, wanted: Control, afresh: bool) -> tuple[Statement, ...]:
        """`afresh` if the deck restates the control on this date anyway."""
        mode = self.rules.mode
        if not self.cautious:
            return (self._whole(wanted),)
        stops = wanted[mode] == 0 and wanted.status == "OPEN"
        if differs_in_numbers(current, wanted) and (stops or not afresh):
            return new_numbers(self.name, current, wanted)
        if stops:  # Flow 2022.10 would shut a well without cross-flow until its next WCON record.
            return self._whole(wanted.setting({mode: NO_LIMIT})), _one_item(self.name, wanted, mode)
        return (self._whole(wanted),)

    def _whole(self, control: Control) -> Statement:
        mode = control.mode
        if mode not in ("GRUP", "BHP") and control[mode] is None:
            mode = "BHP"
        least = control.names.index("BHP") + 1
        items = [*control.items, *[None] * (least - len(control.items))]
        phase = (control.injects.upper(),) if control.injects else ()
        keyword = "WCONINJE" if control.injects else "WCONPROD"
        words = (*phase, control.status, mode)
        return Statement(keyword, self.name, words, " ".join(map(_written, items)))


@lru_cache(maxsize=4096)  # Most steps of a plan repeat earlier ones.
def rendered(by_well: tuple[tuple[Statement, ...], ...]) -> str:
    statements = [statement for own in by_well for statement in own]
    producers, injectors, targets = (
        [statement for statement in statements if statement.keyword == keyword]
        for keyword in ("WCONPROD", "WCONINJE", "WELTARG")
    )
    return template("controls.inc.j2").render(
        producers=producers, injectors=injectors, targets=targets
    )


def _alike(ours: Control, deck: Control) -> bool:
    if {ours.status, deck.status} <= {"", "SHUT"} or ours == deck:
        return True
    exact = not (deck.observed and deck.mode == "RESV")
    return exact and replace(ours, mode="") == replace(deck.as_forecast(), mode="")


def _differs_in_pressure(current: Control, wanted: Control) -> bool:
    """In the limit on the bottom-hole pressure, and in nothing else."""
    if isinstance(current["BHP"], str):  # Only a whole control takes the place of a UDQ.
        return False
    limit = wanted["BHP"]
    return limit is not None and current != wanted == current.setting({"BHP": limit})


def new_numbers(well: str, current: Control, wanted: Control) -> tuple[Statement, ...]:
    return tuple(_one_item(well, wanted, n) for n in wanted.names if wanted[n] != current[n])


def _one_item(well: str, control: Control, name: str) -> Statement:
    value = NO_LIMIT if control[name] is None else control[name]
    quantity = _INJECTED[control.injects or ""] if name == "RATE" else name
    return Statement("WELTARG", well, (quantity,), _written(value))


def differs_in_numbers(current: Control, wanted: Control) -> bool:
    """Whether WELTARG can turn the one into the other."""
    known = len(wanted.names)
    same_kind = (current.injects, current.status) == (wanted.injects, wanted.status)
    if not (current.mode and same_kind) or current.observed:
        return False
    return current.items[known:] == wanted.items[known:] and all(
        (wanted[name] is not None or name in RATES)
        and (current[name] is not None or name == "BHP" or not wanted.injects)
        for name in wanted.names
        if wanted[name] != current[name]
    )


def _written(value: Value) -> str:
    if isinstance(value, str):
        return f"'{value}'"
    return "1*" if value is None else number(value)
