"""What `wellopt check` says of a study."""

from pipeline.flow.engine import EngineSpec
from pipeline.plan.grid import DAY
from pipeline.plan.limits import describe
from pipeline.plan.values import number
from pipeline.problem.problem import Problem


def describe_problem(problem: Problem, spec: EngineSpec | None) -> list[str]:
    units, grid, settings = problem.units, problem.grid, problem.study.file.optimizer
    lines = [
        f"Deck:    {problem.deck.path}",
        f"Units:   {units.name} (liquid {units.liquid}, gas {units.gas}, {units.pressure})",
        f"Horizon: {grid.start:%Y-%m-%d} to {grid.date(grid.steps):%Y-%m-%d}, "
        f"{number(grid.days[-1])} days in {grid.steps} report steps",
        f"Scales:  {', '.join(map(str, settings.scales))} control steps "
        f"({settings.method}, budget {settings.budget}, seed {settings.seed})",
        f"Engine:  {spec.title if spec else 'none here'}",
        "Wells:",
    ]
    width = max(map(len, problem.deck_wells))
    ours = {well.name: well for well in problem.wells}
    for name in problem.deck_wells:
        if not (well := ours.get(name)):
            lines.append(f"  {name:{width}}  left to the deck")
            continue
        unit = units.of_target(well.mode, well.injects)
        parts = [f"{well.injects} injector" if well.injects else "producer"]
        if well.low == well.high:
            parts.append(f"{well.mode} fixed at {number(well.low)} {unit}")
        else:
            parts.append(f"{well.mode} {number(well.low)} to {number(well.high)} {unit}")
            parts.append(f"initial {number(well.initial)}")
        if well.bhp_limit:
            parts.append(f"limit {number(well.bhp_limit)} {units.pressure}")
        if well.lift:
            parts.append("the deck's lift table")
        if well.exists_from:
            parts.append(f"from day {number(well.exists_from / DAY)}")
        lines.append(f"  {name:{width}}  {', '.join(parts)}")
    sections = {
        "Constraints": [
            f"{limit.result or 'sum of ' + ', '.join(limit.wells)}: {describe(*limit.bounds)}"
            for limit in problem.study.file.constraints
        ],
        "Realisations": [
            f"{one.name}, weight {one.weight:.3g}"
            for one in problem.realizations
            if problem.study.file.realizations
        ],
        "The deck's schedule": problem.takeovers[0].describe(),
    }
    for title, entries in sections.items():
        lines += [f"{title}:", *(f"  {entry}" for entry in entries)] if entries else []
    return lines
