"""A `[decisions.NAME]` table, as a row of a plan."""

import keyword
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pipeline.decisions.setting import Setting
from pipeline.deck.groups import groups_of
from pipeline.plan.controls_output import COLUMNS
from pipeline.plan.decision import OWN_MODE, Alternative, Decision, Nature, Variable, in_words
from pipeline.plan.values import Floats, number
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study
from pipeline.study.values import Price, Section, deck_text

KEY = "decisions"
HEADING = "Your own decisions"
_TAKEN_NAMES = (*COLUMNS, "date", "day", "previous")


def _alternative(value: Any) -> Any:
    if not isinstance(value, Alternative):
        raise ValueError(f"should be a number, a text, true or false, not {value!r}")
    return deck_text(value)


GivenValue = Annotated[Any, AfterValidator(_alternative)]


class OwnSettings(Section):
    min: Price | None = None
    max: Price | None = None
    choices: Annotated[list[GivenValue], Field(min_length=1, max_length=1000)] | None = None
    initial: GivenValue | None = None
    keywords: str | None = None
    unit: Annotated[str, Field(max_length=30, pattern=r"^[^()\[\]\n]*$")] = ""

    @model_validator(mode="after")
    def _range_or_choices(self) -> Self:
        if self.choices is None:
            if self.min is None or self.max is None:
                raise ValueError("give both min and max, or else choices")
            if self.min > self.max:
                raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        elif (self.min, self.max) != (None, None):
            raise ValueError("give either min and max, or choices")
        elif len({in_words(one).strip(" '").lower() for one in self.choices}) < len(self.choices):
            raise ValueError("two of the choices are the same, but for letter case")
        return self


@dataclass(frozen=True)
class Own:
    name: str
    given: OwnSettings
    decision: Decision
    """For the whole horizon, and with no `edits`."""
    start: float

    def value(self, row: float) -> Alternative:
        """What a template gets for the plan's value. A whole number has no decimal point."""
        if self.decision.alternatives:
            return self.decision.alternatives[int(row)]
        return int(row) if float(row).is_integer() and abs(row) < 1e15 else float(row)

    @property
    def probes(self) -> list[float]:
        """The values at which it is tried before a run: its bounds first, and then others."""
        low, high = self.decision.low, self.decision.high
        others = np.arange(high) if self.decision.alternatives else np.linspace(low, high, 8)
        return list(dict.fromkeys([low, high, self.start, *map(float, map(number, others))]))

    def __str__(self) -> str:
        one = self.decision
        span = " to ".join(map(number, sorted({one.low, one.high})))
        options = " or ".join(map(in_words, one.alternatives)) or f"{span} {one.unit}".strip()
        return f"{self.name}: {options}, starting at {one.written(self.start)}"


@dataclass(frozen=True)
class Unordered:
    """The `Choice` of one row among alternatives of which none lies between two others."""

    count: int

    def canonical(self, values: Floats) -> Floats:
        return np.floor(values + 0.5)

    def neighbours(self, values: Floats, generator: np.random.Generator, most: int) -> list[Floats]:
        others = np.setdiff1d(np.arange(self.count, dtype=np.float64), self.canonical(values))
        return list(generator.permutation(others)[:most, None])

    def features(self, values: Floats) -> Floats:
        return np.asarray(1.0 * (np.arange(self.count) == self.canonical(values)))


def own_decisions(study: Study, with_keywords: bool) -> list[Own]:
    tables = (study.added(KEY) or {}).items()
    return [_own(study, *one) for one in tables if (one[1].keywords is not None) == with_keywords]


def require_free_name(setting: Setting, name: str) -> None:
    """A controls file tells its rows apart by their names, in any letter case."""
    others = [other for other in setting.study.added(KEY) if other != name]
    taken = {
        "a column of a controls file or a snippet's own value": _TAKEN_NAMES,
        "a well": setting.deck_wells,
        "a group": groups_of(setting.schedule) if setting.study.file.groups else (),
        "another decision": others,
    }
    for what, names in taken.items():
        if name.upper() in map(str.upper, names):
            raise setting.study.error((KEY, name), f"that is the name of {what}. Choose another.")


def _own(study: Study, name: str, given: OwnSettings) -> Own:
    if not (name.isascii() and name.isidentifier()) or keyword.iskeyword(name):
        cause = "a name has only letters, digits and _, begins with a letter, and is no word of "
        raise study.error((KEY, name), f"{cause}Jinja's.")
    choices = given.choices or []
    is_ordered = all(map(_is_number, choices))
    nature = Nature.CONTINUOUS if not choices else Nature.ORDERED
    if not is_ordered and given.keywords is None:
        nature = Nature.CHOICE
    bounds = (0, len(choices) - 1) if choices else (given.min or 0, given.max or 0)
    low, high = (float(number(bound)) for bound in bounds)
    decision = Decision(
        *(name, OWN_MODE, None, low, high),
        steady=given.keywords is None,
        # Decisions in one unit are taken to be alike, as the lift gas of several wells is.
        variable=Variable(f"{OWN_MODE} {given.unit or name}", nature),
        unit=given.unit,
        alternatives=tuple(sorted(choices) if is_ordered else choices),
    )
    return Own(name, given, decision, _start(study, given, decision))


def _start(study: Study, given: OwnSettings, one: Decision) -> float:
    initial: Any = given.initial
    key: KeyPath = (KEY, one.name, "initial")
    if given.keywords is None and one.name in study.file.variables:
        if initial not in (None, initial := study.file.variables[one.name]):
            raise study.error(key, f"is not the value under [variables], {initial!r}. Keep one.")
        key = ("variables", one.name)
    if given.choices:
        texts = list(map(in_words, one.alternatives))
        initial = given.choices[0] if initial is None else initial
        if not isinstance(initial, Alternative) or in_words(initial) not in texts:
            raise study.error(key, f"is none of the choices: {', '.join(texts)}.")
        return texts.index(in_words(initial))
    initial = (one.low + one.high) / 2 if initial is None else initial
    if not (_is_number(initial) and one.low <= float(number(initial)) <= one.high):
        cause = f"should be a number from {number(one.low)} to {number(one.high)}, not {initial!r}."
        raise study.error(key, cause)
    return float(number(initial))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
