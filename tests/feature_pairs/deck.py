"""A tiny waterflood, held as data so that the oracle can write variants of it."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

STEPS, STEP_DAYS = 8, 90
HISTORY_DAYS = 60
HORIZON_START = date(2030, 1, 1)
SIDE_METRES, SIDE_CELLS = 360, 6

MODEL = """RUNSPEC
DIMENS
 {side} {side} 1 /
OIL
WATER
{gas_phase}METRIC
TABDIMS
/
EQLDIMS
/
WELLDIMS
 8 2 4 8 /
ACTDIMS
 4 50 80 3 /
START
 {start} /
UNIFOUT
GRID
DX
 {cells}*{metres} /
DY
 {cells}*{metres} /
DZ
 {cells}*8 /
TOPS
 {cells}*2200 /
PORO
 {cells}*0.2 /
INCLUDE
 'ROCK.INC' /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
PROPS
DENSITY
 870 1020 1 /
PVTW
 220 1.01 4.5e-5 0.5 0 /
ROCK
 220 3e-4 /
SWOF
 0.20 0     1     0
 0.35 0.04  0.49  0
 0.50 0.15  0.18  0
 0.65 0.34  0.03  0
 0.80 0.60  0     0 /
{fluids}SOLUTION
EQUIL
 2200 230 2600 0 1000 0 {dissolved} /
{gas_in_oil}SUMMARY
{summary}
SCHEDULE
"""
DEAD_OIL = "PVCDO\n 220 1.1 1.2e-4 3 0 /\n"
LIVE_OIL = "PVTO\n 5 10 1.05 3.4 /\n 40 80 1.12 3\n 400 1.08 3.1 /\n/\n"
GAS = "PVDG\n 10 0.1 0.012\n 100 0.01 0.016\n 500 0.003 0.03 /\nSGOF\n 0 0 1 0\n 0.79 0.8 0 0 /\n"
FIELD_VECTORS = ("FOPT", "FWPT", "FWIT", "FWPR", "FWCT", "FPR", "FWIP")
NAMED_VECTORS = ("WOPR", "WLPR", "WWIR", "WWIT", "WBHP", "WWCT", "GOPR", "GLPR", "GWIR")


def date_of(step):
    return HORIZON_START + timedelta(days=step * STEP_DAYS)


def deck_date(day):
    return day.strftime("%d %b %Y").upper()


def keyword(name, *records):
    return "".join([f"{name}\n", *(f" {record} /\n" for record in records), "/\n"])


@dataclass
class Well:
    name: str
    column: tuple[int, int]
    bhp: float
    rate: float | None = None
    """Of liquid, or of injected water. A well without one is on BHP control."""
    completed: int = 0
    shut: set[int] = field(default_factory=set)
    later_rates: dict[int, float] = field(default_factory=dict)
    water_cuts: list[float | None] = field(default_factory=lambda: [None] * STEPS)
    """The limit of its WECON in each report step."""
    shut_by_action_at: float | None = None
    has_history: bool = False
    moved_to: tuple[int, int] | None = None

    @property
    def produces(self):
        return self.name.startswith("P")

    @property
    def group(self):
        return "PROD" if self.produces else "INJ"

    def is_open(self, step):
        return step >= self.completed and step not in self.shut

    def rate_in(self, step):
        changed = [when for when in self.later_rates if when <= step]
        return self.later_rates[max(changed)] if changed else self.rate

    def is_reopened(self, step):
        """Whether a record of this step opens the well, whatever has shut it."""
        return self.is_open(step) and (step in self.later_rates or not self.is_open(step - 1))

    def observed(self):
        if self.produces:
            return keyword("WCONHIST", f"'{self.name}' OPEN ORAT 40 0 0")
        return keyword("WCONINJH", f"'{self.name}' WATER OPEN 60")

    def control(self, step):
        status, rate = "OPEN" if self.is_open(step) else "SHUT", self.rate_in(step)
        if self.produces:
            target = f"LRAT 3* {rate} 1*" if rate else "BHP 5*"
            return keyword("WCONPROD", f"'{self.name}' {status} {target} {self.bhp}")
        target = f"RATE {rate} 1*" if rate else "BHP 2*"
        return keyword("WCONINJE", f"'{self.name}' WATER {status} {target} {self.bhp}")

    def records(self, step):
        if step < self.completed:
            return ""
        text, first = "", step == self.completed
        if first or step in self.later_rates:
            text += self.control(step)
        elif self.is_open(step) != self.is_open(step - 1):
            text += keyword("WELOPEN", f"'{self.name}' {'OPEN' if self.is_open(step) else 'SHUT'}")
        limit = self.water_cuts[step]
        if limit and (first or limit != self.water_cuts[step - 1]):
            text += keyword("WECON", f"'{self.name}' 2* {limit} 2* WELL")
        if first and self.shut_by_action_at:
            text += keyword(
                "ACTIONX", "'WET' 1", f"WWCT '{self.name}' > {self.shut_by_action_at}"
            ) + keyword("WELOPEN", f"'{self.name}' SHUT")
            text += "ENDACTIO\n"
        return text


def usual_wells():
    wells = [
        Well("I1", (3, 3), bhp=260),
        Well("I2", (5, 4), bhp=300, rate=70),
        Well("P1", (1, 1), bhp=120, rate=60),
        Well("P2", (6, 6), bhp=120, rate=60),
        Well("P3", (1, 6), bhp=120, rate=50),
    ]
    return {well.name: well for well in wells}


@dataclass
class Deck:
    rock_seed: int
    wells: dict[str, Well] = field(default_factory=usual_wells)
    refinement: int = 1
    live_oil: bool = False
    watches_every_cell: bool = False
    group_rates: dict[str, float] = field(default_factory=dict)
    """PROD's target for liquid, and INJ's for injected water."""
    group_oil_limit: float | None = None
    retested: tuple[str, ...] = ()
    """The wells that Flow is to try again after it has given up on them."""
    broken: str | None = None
    """How its rock file is of no use: "missing" or "short"."""

    @property
    def history_days(self):
        return HISTORY_DAYS * any(well.has_history for well in self.wells.values())

    def cell_of(self, well):
        return well.moved_to or tuple(index * self.refinement for index in well.column)

    def rock(self):
        draw, side = random.Random(self.rock_seed), SIDE_CELLS * self.refinement
        coarse = [round(90 * draw.lognormvariate(0, 0.4)) for _ in range(SIDE_CELLS**2)]
        rows = [
            " ".join(
                str(coarse[j // self.refinement * SIDE_CELLS + i // self.refinement])
                for i in range(side)
            )
            for j in range(side - (self.broken == "short"))
        ]
        return "\n".join(["PERMX", *rows, "/\n"])

    def summary(self):
        cells = ["{} {} 1".format(*self.cell_of(well)) for well in self.wells.values()]
        if self.watches_every_cell:
            side = range(1, SIDE_CELLS * self.refinement + 1)
            cells = [f"{i} {j} 1" for i in side for j in side]
        lines = [*FIELD_VECTORS, *["FGPT"] * self.live_oil, *map("{}\n/".format, NAMED_VECTORS)]
        return "\n".join([*lines, keyword("BPR", *sorted(cells))])

    def completions(self, wells):
        if not wells:
            return ""
        heads = [
            "'{}' '{}' {} {} 1* {}".format(
                well.name, well.group, *self.cell_of(well), "OIL" if well.produces else "WATER"
            )
            for well in wells
        ]
        connections = [f"'{well.name}' 2* 1 1 OPEN 2* 0.2" for well in wells]
        return keyword("WELSPECS", *heads) + keyword("COMPDAT", *connections)

    def past(self, inert_gas=False):
        """All that comes before the horizon. The wheel's Flow needs a gas phase, if only inert."""
        side = SIDE_CELLS * self.refinement
        text = MODEL.format(
            side=side,
            cells=side**2,
            metres=SIDE_METRES / side,
            start=deck_date(HORIZON_START - timedelta(days=self.history_days)),
            gas_phase="GAS\nDISGAS\n" if self.live_oil else "GAS\n" * inert_gas,
            fluids=LIVE_OIL + GAS if self.live_oil else DEAD_OIL + GAS * inert_gas,
            dissolved=int(self.live_oil),
            gas_in_oil="RSVD\n 2000 40\n 2700 40 /\n" * self.live_oil,
            summary=self.summary(),
        )
        if old := [well for well in self.wells.values() if well.has_history]:
            text += self.completions(old) + "".join(well.observed() for well in old)
            text += keyword("DATES", deck_date(HORIZON_START))
        return text

    def group_controls(self):
        text = ""
        if rate := self.group_rates.get("PROD"):
            text += keyword("GCONPROD", f"'PROD' LRAT {self.group_oil_limit} 2* {rate} RATE")
        if rate := self.group_rates.get("INJ"):
            text += keyword("GCONINJE", f"'INJ' WATER RATE {rate}")
        return text

    def forecast(self):
        text, wells = "", self.wells.values()
        for step in range(STEPS):
            text += self.completions(
                [w for w in wells if w.completed == step and not w.has_history]
            )
            text += "".join(well.records(step) for well in wells)
            text += self.group_controls() if step == 0 else ""
            if due := [w.name for w in wells if w.name in self.retested and w.completed == step]:
                text += keyword("WTEST", *(f"'{name}' 1 P" for name in due))
            text += keyword("DATES", deck_date(date_of(step + 1)))
        return text
