"""A study as its user would write it: the tables of the study file, the decks, a start plan."""

import copy
from dataclasses import dataclass, field

import tomlkit

from .deck import HORIZON_START, STEP_DAYS, STEPS, Deck


def step_of(day):
    return (day - HORIZON_START).days // STEP_DAYS


def steps_between(dates):
    """The report steps from a table's `start` to its `end`."""
    first = step_of(dates["start"]) if "start" in dates else 0
    return range(first, step_of(dates["end"]) if "end" in dates else STEPS)


@dataclass
class Study:
    decks: list[Deck]
    sum_level: float
    """A total for P1 and P2 that meets all the study's sums at once."""
    wells: dict = field(default_factory=dict)
    groups: dict = field(default_factory=dict)
    constraints: list = field(default_factory=list)
    drilling: dict = field(default_factory=dict)
    placement: dict = field(default_factory=dict)
    decisions: dict = field(default_factory=dict)
    realizations: dict = field(default_factory=dict)
    economics: dict = field(
        default_factory=lambda: {
            "oil": 400,
            "water_production": 130,
            "water_injection": 70,
            "discount_rate": 0.1,
        }
    )
    optimizer: dict = field(
        default_factory=lambda: {"initial_steps": 2, "max_steps": 4, "budget": 8}
    )
    simulator: dict = field(default_factory=lambda: {"check_gain": False})
    start_plan: list = field(default_factory=list)
    """Rows of well, start day, end day, mode and value."""
    swept_from: float | None = None
    """An oil price whose run goes before the study's own, in a sweep."""

    def well(self, name):
        return self.wells.setdefault(name, {})

    def in_decks(self, name):
        return [deck.wells[name] for deck in self.decks]

    @property
    def targets(self):
        """The table of each well and group whose target the study sets."""
        tables = self.wells | self.groups
        if "flood" in self.decisions:
            tables["I4"] = self.decisions["flood"] | {"mode": "RATE"}
        return {name: table for name, table in tables.items() if "mode" in table}

    @property
    def open_limits(self):
        return [limit for limit in self.constraints if "max_open" in limit]

    @property
    def rigs_drill(self):
        """The `drilling` table of each well that has one, in the first deck's order."""
        tables = {name: self.wells.get(name, {}).get("drilling") for name in self.decks[0].wells}
        return {name: table for name, table in tables.items() if table}

    @property
    def working(self):
        """The decks that Flow can run, by their number."""
        return {number: deck for number, deck in enumerate(self.decks) if not deck.broken}

    def available_steps(self, name):
        return steps_between(self.wells.get(name, {}).get("available", {}))

    def write(self, folder):
        """Write the files, and return the study file's path and the options for `run`."""
        ending = ".j2" * ("least" in self.decisions)
        for number, deck in enumerate(copy.deepcopy(self.decks)):
            if ending:
                deck.wells["P1"].bhp = "{{ least }}"
            own = folder / f"realization-{number}" if self.realizations else folder
            own.mkdir(parents=True, exist_ok=True)
            (own / f"CASE.DATA{ending}").write_text(f"{deck.past()}{deck.forecast()}END\n")
            if deck.broken != "missing":
                (own / "ROCK.INC").write_text(deck.rock())
        tables = {"format_version": 2}
        if "decks" not in self.realizations:
            tables["deck"] = "realization-0/CASE.DATA" if self.realizations else "CASE.DATA"
            tables["deck"] += ending
        tables["horizon"] = {"days": STEPS * STEP_DAYS, "report_steps": STEPS}
        for name in ("wells", "groups", "constraints", "drilling", "placement", "decisions"):
            tables |= {name: getattr(self, name)} if getattr(self, name) else {}
        if self.realizations:
            tables["realizations"] = own = dict(self.realizations)
            own |= {"decks": own["decks"] + ending} if "decks" in own else {}
        tables |= {name: getattr(self, name) for name in ("economics", "optimizer", "simulator")}
        (path := folder / "study.toml").write_text(tomlkit.dumps(tables))
        if not self.start_plan:
            return path, []
        rows = [
            "well,start_day,end_day,mode,value",
            *(",".join(map(str, r)) for r in self.start_plan),
        ]
        (folder / "start.csv").write_text("\n".join(rows) + "\n")
        return path, ["--controls", folder / "start.csv"]
