"""One GCONPROD or GCONINJE record: what Flow heeds of it, and how to change one rate in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from pipeline.deck.keywords import Record, numeric, word
from pipeline.plan.values import number

# Positions after the group's name, and in GCONINJE after the phase too.
PRODUCTION = {"ORAT": 1, "WRAT": 2, "GRAT": 3, "LRAT": 4, "RESV": 12}
INJECTION = {"RATE": 1, "RESV": 2, "REIN": 3, "VREP": 4}
_MODE, _ACTION = 0, 5
_OWN_ACTIONS = {"WRAT": 9, "GRAT": 10, "LRAT": 11}
_CUT_BACK, _NONE = "RATE", "NONE"


@dataclass(frozen=True)
class GroupControl:
    """What it says of Flow holds for 2026.4. `beyond_old_flow` has where 2022.10 differs."""

    injects: str | None
    items: tuple[str | None, ...] = ()

    @property
    def keyword(self) -> str:
        return "GCONINJE" if self.injects else "GCONPROD"

    @property
    def mode(self) -> str:
        return self._word(_MODE) or _NONE

    @cached_property
    def limits(self) -> dict[str, str]:
        """The rates that Flow heeds, each a number or a UDQ. The mode's own defaults to 0."""
        return {
            rate: self._word(at) or "0"
            for rate, at in self._places.items()
            if rate == self.mode or (self._word(at) and self._action_on(rate) != _NONE)
        }

    @property
    def shut_in_limits(self) -> set[str]:
        """Those at which Flow shuts wells or connections, and does not cut the group back."""
        return {rate for rate in self.limits if self._action_on(rate) != _CUT_BACK}

    def record(self, group: str) -> Record:
        return [f"'{group}'", *([f"'{self.injects.upper()}'"] if self.injects else []), *self.items]

    def with_rates(self, rates: Mapping[str, str | None]) -> "GroupControl":
        return self._with({self._places[rate]: value for rate, value in rates.items()})

    def with_target(self, rate: str, value: str) -> "GroupControl":
        """If Flow heeds that rate already, its number is all that changes.

        The mode stays wherever it can: Flow's results depend on which limit it tries first.
        """
        changed = self.with_rates({rate: value})
        if rate == self.mode:
            return changed._in_mode(rate)
        if rate in self.limits:
            return changed
        if self.shut_in_limits:
            return changed._cutting_back(rate)
        if not self.injects:
            changed = changed._cutting_back_all({*self.limits, rate})
        # Flow 2022.10 heeds the reservoir volume produced only where that is the mode.
        needs_mode = rate == "RESV" and not self.injects
        is_first = self.mode == _NONE and not self.limits
        return changed._in_mode(rate) if needs_mode or is_first else changed

    def normalised(self, rate: str) -> "GroupControl":
        """One spelling for the records that hold a group alike, given that they heed `rate`.

        The mode of an action's record counts for nothing, as Flow does not switch to it.
        """
        control = self.with_rates(self.limits)
        if not self.shut_in_limits:
            control = control if self.injects else control._cutting_back_all(set(self.limits))
            control = control if self.mode == "FLD" else control._in_mode(rate)
        words = {at: control._word(at) or None for at in range(len(control.items))}
        if control._word(self._available).startswith("Y"):
            words[self._available] = None
        return control._with(words)

    def beyond_old_flow(self, rate: str) -> str | None:
        """Why Flow 2022.10 would not take `with_target` for a change of just that rate."""
        changed = self.with_target(rate, "1")
        if self.injects:
            return None
        if any(map(changed._word, _OWN_ACTIONS.values())):
            return "the record needs an action for each phase, in items 11 to 13"
        if "RESV" in (rate, self.mode) and changed.mode != "RESV":
            return "RESV would be a limit under another mode, which older versions ignore"
        dropped = [r for r, at in PRODUCTION.items() if self._word(at) and not changed._word(at)]
        if dropped and self.mode in PRODUCTION.keys() - {"RESV"}:
            return f"older versions heed its {dropped[0]} under the action NONE, and newer do not"
        return None

    @property
    def _places(self) -> dict[str, int]:
        return INJECTION if self.injects else PRODUCTION

    @property
    def _available(self) -> int:
        """The position of whether the group responds to the targets of those above it."""
        return 5 if self.injects else 6

    def _word(self, at: int) -> str:
        value = numeric(list(self.items), at)
        return word(list(self.items), at) if value is None else number(value)

    def _action_on(self, rate: str) -> str:
        if self.injects or rate in (self.mode, "RESV"):
            return _CUT_BACK
        return self._word(_OWN_ACTIONS.get(rate, _ACTION)) or self._word(_ACTION) or _NONE

    def _cutting_back_all(self, rates: set[str]) -> "GroupControl":
        """The other rates go, as the action would bring them to life."""
        others = self.with_rates(dict.fromkeys(PRODUCTION.keys() - rates))
        action = {} if self._word(_ACTION) == _CUT_BACK else {_ACTION: f"'{_CUT_BACK}'"}
        return others._with(dict.fromkeys(_OWN_ACTIONS.values()) | action)

    def _cutting_back(self, rate: str) -> "GroupControl":
        """The other rates keep their actions."""
        if rate in _OWN_ACTIONS:
            return self._with({_OWN_ACTIONS[rate]: f"'{_CUT_BACK}'"})
        if rate == "RESV":
            return self
        # Oil has no action of its own, but the mode's rate is always cut back.
        control = self._cutting_back(self.mode) if self.mode in _OWN_ACTIONS else self
        return control._in_mode(rate)

    def _in_mode(self, mode: str) -> "GroupControl":
        """What the old mode implied is spelt out."""
        implied: dict[int, str | None] = {}
        if self.mode == "FLD":
            implied[self._available] = None
        elif self.mode in self._places and not self._word(self._places[self.mode]):
            implied[self._places[self.mode]] = "0"
        return self._with(implied | {_MODE: f"'{mode}'"})

    def _with(self, changes: Mapping[int, str | None]) -> "GroupControl":
        items = dict(enumerate(self.items)) | dict(changes)
        length = max((at + 1 for at, item in items.items() if item is not None), default=0)
        return GroupControl(self.injects, tuple(map(items.get, range(length))))
