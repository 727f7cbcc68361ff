"""What the titles and notes around a plan say of its values.

Prose is too loose to convert by, so a value is refused where a remark puts its unit in doubt.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from pipeline.plan.decision import Decision
from pipeline.plan.unit_names import as_rate, is_pressure, is_scaled, mentions
from pipeline.plan.units import UNITS, Units, conversion

_MULTIPLIER = re.compile(
    r"(?<![\w$])(?:(?:in |\()(?:thousands?|millions?|['\u2019]?000s?|1,?000s)|['\u2019]000s?"
    r"|(?<!\d )[x\u00d7*] ?(?:1[,. ]?000|1e[36]|10\^?[36³⁶])|thousands|in percent)"
    r"(?!\w| (?:of )?(?:usd|eur|nok|gbp|dollars|euros|\$))",
    re.IGNORECASE,
)
_NO_DAILY_RATE = re.compile(
    r"\b(?:(?:hourly|weekly|monthly|annual|yearly|cumulative) volumes?"
    r"|(?:rates?|volumes?|values?) per (?:hour|week|month|year))\b|\bin %|% of (?:max|capacity)",
    re.IGNORECASE,
)
_SYSTEM = re.compile(
    r"\b(?:oil ?)?(field|imperial|metric) units\b|\bunits?\W+(?:oil ?)?(field|imperial|metric)\b",
    re.IGNORECASE,
)
_FORMER_UNIT = re.compile(r"\bconverted from .{1,30}? to\b", re.IGNORECASE)
_QUANTITY = re.compile(r"(?<![\w.-])\d[\d.]* ?$")
_STATEMENT = re.compile(r"\b(in|units?:?) $", re.IGNORECASE)
_MODES = {"oil": "ORAT", "water": "WRAT", "gas": "GRAT", "liquid": "LRAT"}
_PHASE = re.compile(rf"\b({'|'.join([*_MODES, *_MODES.values()])})\b", re.IGNORECASE)
_NAMES_THE_RATE = re.compile(
    rf"\W*{_PHASE.pattern}(?: production)?(?: rates?| targets?)+(?: in\b| for\b| ?[(\[,:]|\s*$)",
    re.IGNORECASE,
)


@dataclass
class Remarks:
    """Each kind of statement, with the first place at which it is made."""

    units: dict[tuple[str, str], str] = field(default_factory=dict)
    """By the unit and the phase, if the remark names one: "gas" or "liquid"."""
    stated: set[str] = field(default_factory=set)
    """Those of the units that a remark says something is in."""
    multipliers: dict[str, str] = field(default_factory=dict)
    systems: dict[str, str] = field(default_factory=dict)
    modes: dict[str, str] = field(default_factory=dict)

    def note(self, place: str, text: str, is_title: bool = True) -> None:
        """A quantity such as "was 500 stb/d" speaks only of itself, unless a rate in a title."""
        text = _FORMER_UNIT.sub("", " ".join(text.split()))
        for clause in re.split(r"[,;] | and ", text):
            modes = _modes_in(clause)
            phase = "" if not modes else "gas" if modes == {"GRAT"} else "liquid"
            for found in mentions(clause):
                before = clause[max(found.start() - 20, 0) : found.start()]
                is_volume = as_rate(found[0]) != found[0]
                if (is_title and not is_volume) or not _QUANTITY.search(before):
                    self.units.setdefault((found[0], phase), place)
                if _STATEMENT.search(before):
                    self.stated.add(found[0])
        for found in (*_MULTIPLIER.finditer(text), *_NO_DAILY_RATE.finditer(text)):
            self.multipliers.setdefault(found[0].removeprefix("in ").lstrip("("), place)
        for found in _SYSTEM.finditer(text):
            is_metric = (found[1] or found[2]).lower() == "metric"
            self.systems.setdefault("METRIC" if is_metric else "FIELD", place)
        if is_title and _NAMES_THE_RATE.match(text):
            self.modes |= dict.fromkeys(_modes_in(text), place)

    def require_unit(self, well: Decision, units: Units, given: Collection[str]) -> None:
        """`given` are the units that the file gives the value itself."""
        if not (own := units.of_target(well.mode, well.injects)):
            return
        # A value that names a foreign unit is an exception that its author has thought about.
        is_exception = not all(_is_own(unit, well, units) for unit in given)
        doubts = {} if is_exception else self._other_units(well, units, given)
        if well.is_rate and not any(map(is_scaled, given)):
            doubts |= self.multipliers
        for words, place in doubts.items():
            advice = "Give each value its unit, as in its column's heading."
            if given:
                advice = "State the unit once, with any multiplier in it, as in kSm3/d."
            raise ValueError(f"{well.name} is in {own}, but {place} speaks of {words}. {advice}")

    def require_mode(self, well: Decision) -> None:
        """For a value with no mode of its own."""
        if well.mode in _MODES.values() and well.mode not in self.modes:
            for mode, place in self.modes.items():
                raise ValueError(
                    f"the study has {well.name} on {well.mode}, but {place} speaks of {mode}. "
                    "Give each value its mode, as in its column's heading."
                )

    def _other_units(self, well: Decision, units: Units, given: Collection[str]) -> dict[str, str]:
        """The units other than the deck's in which the well's targets may be."""
        alike = [key for key in self.units if is_pressure(key[0]) == (well.mode == "BHP")]
        ours = [key for key in alike if not _is_of_other_phase(*key, well, units)]
        # Only once the target's own unit is stated may the rest be left to other phases.
        if given:
            alike = [key for key in ours if key[0] in self.stated]
        elif any(_is_own(unit, well, units) for unit, _ in ours):
            alike = ours
        others = {key[0]: self.units[key] for key in alike if not _is_own(key[0], well, units)}
        return others | {
            f"{name} units": place
            for name, place in self.systems.items()
            if not (given or _is_own(UNITS[name].of_target(well.mode, well.injects), well, units))
        }


def _is_own(unit: str, well: Decision, units: Units) -> bool:
    return conversion(as_rate(unit), units, well.mode, well.injects) == 1


def _is_of_other_phase(unit: str, phase: str, well: Decision, units: Units) -> bool:
    if phase:
        return well.is_rate and (phase == "gas") != (well.mode == "GRAT" or well.injects == "gas")
    fits = any(conversion(as_rate(unit), units, mode, None) for mode in ("LRAT", "GRAT", "RESV"))
    return fits and not conversion(as_rate(unit), units, well.mode, well.injects)


def _modes_in(text: str) -> set[str]:
    return {_MODES.get(word.lower(), word.upper()) for word in _PHASE.findall(text)}
