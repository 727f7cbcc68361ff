"""A plan's drilling programme, for the report and as a table."""

from datetime import datetime, timedelta
from pathlib import Path

from pipeline.decisions.drilling import Programme
from pipeline.files import write_csv
from pipeline.plan.grid import DAY
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import Drilled

PROGRAMME = "drilling.csv"


def drilled(problem: Problem, plan: Plan) -> list[Drilled]:
    """The wells in their order, and then those that are left out."""
    wells = []
    for kind, rows in problem.kinds:
        if isinstance(kind, Programme):
            names = [one.name for one in kind.decisions]
            turns = {names[turn.row]: turn for turn in kind.turns(plan[rows, 0])}
            wells += [
                Drilled(
                    well=name,
                    rig=t.rig,
                    start_day=t.start / DAY,
                    end_day=t.end / DAY,
                    cost=kind.costs[t.row],
                )
                for name, t in turns.items()
            ]
            wells += [Drilled(well=name) for name in names if name not in turns]
    return wells


def write_programme(path: Path, programme: list[Drilled], start: datetime) -> None:
    def date(day: float | None) -> str:
        return "" if day is None else f"{start + timedelta(days=day):%Y-%m-%d}"

    rows = [
        (one.well, one.rig, date(one.start_day), date(one.end_day), one.cost) for one in programme
    ]
    write_csv(path, ("well", "rig", "start", "ready", "cost"), rows)
