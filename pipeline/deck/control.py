"""How one well is controlled, and what each of a schedule's keywords does to that in Flow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pipeline.deck.keywords import Record, numeric, word

HISTORY = ("WCONHIST", "WCONINJH")
WHOLE_CONTROLS = (*HISTORY, "WCONPROD", "WCONINJE")
ONE_ITEM = ("WELTARG", "WTMULT")

PRODUCER_ITEMS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP", "VFP", "LIFT")
INJECTOR_ITEMS = ("RATE", "RESV", "BHP", "THP", "VFP")
RATES = ("ORAT", "WRAT", "GRAT", "LRAT", "RATE", "RESV")
LIFT = ("THP", "VFP", "LIFT")

Value = float | str | None
"""A number, the name of a UDQ, or a default."""


@dataclass(frozen=True, slots=True)
class Control:
    injects: str | None = None
    status: str = ""
    mode: str = ""
    """Empty for a well that has had no control yet."""
    items: tuple[Value, ...] = ()
    """Those of WCONPROD or WCONINJE after the mode, up to the last that is not a default."""
    observed: bool = False
    """Whether the rates are a history's, of which only that of `mode` binds."""

    @property
    def names(self) -> tuple[str, ...]:
        return INJECTOR_ITEMS if self.injects else PRODUCER_ITEMS

    def __getitem__(self, name: str) -> Value:
        at = self.names.index(name) if name in self.names else len(self.items)
        return self.items[at] if at < len(self.items) else None

    def number(self, name: str) -> float | None:
        value = self[name]
        return None if isinstance(value, str) else value

    def setting(self, values: Mapping[str, Value]) -> "Control":
        items = [*self.items, *[None] * (len(self.names) - len(self.items))]
        for name, value in values.items():
            if name in self.names:
                items[self.names.index(name)] = value
        return replace(self, items=_trimmed(items))

    @property
    def flows(self) -> bool:
        """A rate of zero is a shut-in too."""
        if self.observed:
            idle = self.mode != "BHP" and not any(self[name] for name in RATES)
        else:
            idle = 0 in (self[self.mode], self["LRAT"], self["RATE"])
        return bool(self.mode) and self.status == "OPEN" and not idle

    def as_forecast(self, mode: str = "") -> "Control":
        """A history's control as one target, by default that of its own mode."""
        if not self.observed:
            return self
        # An observed RESV has no number, so the liquid rate stands in.
        mode = mode or ("LRAT" if self.mode == "RESV" and not self.injects else self.mode)
        unbinding = self.setting({name: None for name in RATES if name != mode})
        return replace(unbinding, mode=mode, observed=False)


def changed(control: Control, keyword: str, record: Record) -> Control:
    """`control` after one record of WHOLE_CONTROLS, ONE_ITEM or a whole well's WELOPEN."""
    if keyword == "WELOPEN":
        return replace(control, status=word(record, 1).upper() or "OPEN")
    if keyword in ONE_ITEM:
        return _with_one_item(control, keyword, record)
    injects = None
    if keyword in ("WCONINJE", "WCONINJH"):
        injects = {"WAT": "water", "GAS": "gas"}.get(word(record, 1).upper()[:3], "oil")
        record = record[1:]
    status = word(record, 1).upper() or "OPEN"
    if keyword in HISTORY:
        return _observed(control, Control(injects, status, observed=True), record)
    items = _trimmed([_value(record, at) for at in range(3, len(record))])
    return Control(injects, status, word(record, 2).upper() or control.mode or "BHP", items)


def opens_whole_well(record: Record) -> bool:
    """Whether a WELOPEN record is about the well, and not about some of its connections."""
    return not any(record[2:])


def _with_one_item(control: Control, keyword: str, record: Record) -> Control:
    name, value = word(record, 1).upper(), _value(record, 2)
    if control.injects and name in ("ORAT", "WRAT", "GRAT"):
        name = "RATE"
    if keyword == "WTMULT":
        present = control.number(name)
        value = present * value if present is not None and isinstance(value, float) else None
    # Flow gives an injector no new kind of limit in this way.
    ignored = control.injects and name not in ("BHP", "VFP") and control[name] is None
    return control if value is None or ignored else control.setting({name: value})


def _observed(before: Control, blank: Control, record: Record) -> Control:
    if blank.injects:
        mode = "BHP" if word(record, 10).upper() == "BHP" else "RATE"
        values = {"RATE": _value(record, 2) or 0.0, "VFP": _value(record, 5)}
        pressure, rest = _value(record, 3), _trimmed([_value(record, 6)])
    else:
        mode = word(record, 2).upper()
        oil, water, gas = (numeric(record, at) or 0.0 for at in (3, 4, 5))
        values = {"ORAT": oil, "WRAT": water, "GRAT": gas, "LRAT": oil + water}
        values |= {"VFP": _value(record, 6), "LIFT": _value(record, 7)}
        pressure, rest = _value(record, 9), ()
    if bool(before.injects) == bool(blank.injects):
        if values["VFP"] is None:
            values["VFP"] = before["VFP"]
        if before.observed and before.mode != "BHP":
            values["BHP"] = before["BHP"]
    if mode == "BHP":
        values["BHP"] = pressure
    items = _trimmed([*(values.get(name) for name in blank.names), *rest])
    return Control(blank.injects, blank.status, mode, items, observed=True)


def _value(record: Record, index: int) -> Value:
    value = numeric(record, index)
    return (word(record, index) or None) if value is None else value


def _trimmed(items: list[Value]) -> tuple[Value, ...]:
    while items and items[-1] is None:
        items.pop()
    return tuple(items)
