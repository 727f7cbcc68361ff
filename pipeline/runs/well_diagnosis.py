"""Where the wells of one realisation did not do what the schedule said, and why."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.decisions.water_cuts import WaterCutLimits
from pipeline.deck.control import RATES, Control
from pipeline.deck.reactions import Reaction
from pipeline.deck.vectors import WELL_TOTALS
from pipeline.deck.well_status import Status
from pipeline.evaluation.well_limits import Finding, past_pressure
from pipeline.flow.log import ShutIn, shut_ins
from pipeline.flow.volumes import PRESSURE_END, PRESSURE_HIGHEST, PRESSURE_LOWEST, Volumes
from pipeline.plan.values import Flags, Floats, Plan, number
from pipeline.problem.initial_pressure import ATMOSPHERE
from pipeline.problem.problem import Problem
from pipeline.study.wells import INJECTOR_MODES, PRODUCER_MODES

DELIVERED_SHARE = 0.99
_PRODUCED_LIQUIDS = [WELL_TOTALS.index("WOPT"), WELL_TOTALS.index("WWPT")]
_NOTABLE_BACKFLOW = 0.01
"""Of the most that the field produces in a report step."""
_KEEPS_SHUT_FROM = "2024.04"
"""An earlier Flow opens a well past its economic limit whenever any of its targets changes."""


class WellDiagnosis:
    """Findings on one simulation. An `index` counts among `Problem.wells`."""

    def __init__(
        self, problem: Problem, plan: Plan, member: int, volumes: Volumes, log: str
    ) -> None:
        self._problem, self._targets, self._volumes = problem, plan[problem.target_rows], volumes
        self._edit = problem.schedule_edits[member]
        self._schedule = problem.realizations[member].schedule
        self._planned = problem.planned_in[member][problem.target_rows]
        self._status = problem.statuses(plan, member, volumes)
        self._limited = {
            name
            for kind, rows in problem.kinds_in(member)
            if isinstance(kind, WaterCutLimits)
            for name in kind.changed_wells(problem.grid, plan[rows])
        }
        self._shut_ins = {
            name: shut_in
            for name, shut_in in shut_ins(log, list(problem.deck_wells), problem.grid.start).items()
            if self._in_horizon(shut_in) or self._starts_shut(name)
        }

    def findings(self) -> Iterator[Finding]:
        """Of the wells that the study controls."""
        for index, row in enumerate(self._problem.rows):
            well = self._problem.wells[index]
            # A well left open at a rate of zero still shows a trace of a flow.
            flows = self._volumes.delivered(well, row) > (1 - DELIVERED_SHARE) * well.high
            text = f"An action of the deck runs {well.name} while the plan has it shut"
            yield text, flows & (self._status[row] == Status.SHUT_BY_PLAN)
            if not self._is_shut_on_purpose(index):
                yield self._shut_in(index)
            yield from self._overshoots(index)
            if well.mode != "BHP":
                yield from self._missed_targets(index)

    def backflows(self) -> Iterator[Finding]:
        """An older Flow lets a well that is held to a pressure flow the wrong way for a time."""
        names, times = list(self._problem.deck_wells), self._problem.grid.dates[:-1]
        roles = {
            one.name: one.rules.injects for one in self._edit.planned_wells if one.rules.window
        }
        produced = self._volumes.wells[_PRODUCED_LIQUIDS].sum(axis=0)
        notable = produced > _NOTABLE_BACKFLOW * produced.sum(axis=0).max()
        for row in np.flatnonzero(notable.any(axis=1)).tolist():
            name = names[row]
            if None not in self._schedule.roles_in_actions.get(name, ()):
                own = (self._edit.wells[name].control_at(time).injects for time in times)
                injects = [bool(roles.get(name, role)) for role in own]
                text = f"The injector {name} flows back, and the NPV counts what it produces"
                yield text, notable[row] & injects

    def in_flows_words(self) -> Iterator[tuple[str, str, str]]:
        """The shut-ins that no finding covers: each well, what happened, and what Flow said."""
        covered = {
            well.name
            for index, well in enumerate(self._problem.wells)
            if self._is_shut_on_purpose(index) or self._shut_in(index)[1].any()
        }
        for name, shut_in in self._shut_ins.items():
            if name not in covered and self._in_horizon(shut_in):
                yield name, f"{self._shut_by(name)} after {shut_in.time:%Y-%m-%d}", shut_in.words

    def retried_by_old_flow(self, version: str) -> Iterator[str]:
        times = tuple(self._problem.grid.dates[:-1])
        for well, targets in zip(self._edit.planned_wells, self._targets.tolist(), strict=True):
            shut_in = self._shut_ins.get(well.name)
            if version < _KEEPS_SHUT_FROM and shut_in and shut_in.cause is Reaction.ECONOMIC_LIMIT:
                written = zip(times, well.statements(times, tuple(targets)), strict=True)
                if any(own for time, own in written if time > shut_in.time):
                    yield (
                        f"Flow {version} tries {well.name} again, past its economic limit, at "
                        f"each later change of its target. Flow {_KEEPS_SHUT_FROM} and later keep "
                        "it shut."
                    )

    def _in_horizon(self, shut_in: ShutIn) -> bool:
        return shut_in.time.date() >= self._problem.grid.start.date()

    def _starts_shut(self, name: str) -> bool:
        row = list(self._problem.deck_wells).index(name)
        return bool(self._volumes.pressures[PRESSURE_END, row, 0] == 0)

    def _is_shut_on_purpose(self, index: int) -> bool:
        """By a limit on the water cut that is the plan's own, and not the deck's."""
        name = self._edit.planned_wells[index].name
        shut_in = self._shut_ins.get(name)
        return name in self._limited and (not shut_in or shut_in.cause is Reaction.ECONOMIC_LIMIT)

    def _wanted(self, index: int) -> Flags:
        """The steps in which the plan has the well flow."""
        status = self._status[self._problem.rows[index]]
        scheduled = np.isin(status, (Status.OPEN, Status.SHUT_BY_RULE, Status.GIVEN_UP))
        return np.asarray(self._planned[index] & scheduled)

    def _controls(self, index: int) -> list[Control]:
        times, targets = self._problem.grid.dates[:-1], self._targets[index].tolist()
        wanted = self._edit.planned_wells[index].wanted(times, targets)
        return [(control or Control()).as_forecast() for control in wanted]

    def _shut_in(self, index: int) -> Finding:
        well, row = self._problem.wells[index], self._problem.rows[index]
        wanted, shut_in = self._wanted(index), self._shut_ins.get(well.name)
        shut = wanted & (self._volumes.pressures[PRESSURE_END, row] == 0)
        if shut_in:
            cannot_flow = shut_in.is_inoperable
        else:  # An older Flow keeps such a well open, with no flow.
            cannot_flow = well.mode == "BHP" and not self._edit.reactions[well.name]
        controls = self._controls(index)
        if not cannot_flow or any(control["THP"] for control in controls):
            return self._shut_by(well.name), shut
        idle = shut | (wanted & ~self._volumes.flowed[row] & (well.mode == "BHP"))
        whose = "the plan's BHP" if well.mode == "BHP" else "its pressure limit"
        side = "below" if well.injects else "above"
        shown = self._pressure(_limits(controls, "BHP")[idle])
        return (
            f"{well.name} did not flow, as {whose}{shown} is {side} the reservoir's pressure there",
            idle,
        )

    def _pressure(self, values: Floats) -> str:
        """To follow the name of a pressure, if it has one value."""
        distinct = set(values.tolist())
        if len(distinct) == 1 and min(distinct) > 0:
            return f" of {number(min(distinct))} {self._problem.units.pressure}"
        return ""

    def _overshoots(self, index: int) -> Iterator[Finding]:
        """Flow stops switching a well's control when that oscillates, whichever limit it breaks."""
        well, row = self._problem.wells[index], self._problem.rows[index]
        times, targets = self._problem.grid.dates[:-1], self._targets[index].tolist()
        controls = [
            one or Control() for one in self._edit.planned_wells[index].wanted(times, targets)
        ]
        wanted, limits = self._wanted(index), _limits(controls, "BHP")
        by_action = Reaction.ACTION in self._edit.reactions[well.name]
        who = (
            "An action of the deck runs"
            if by_action
            else "Flow, failing to settle its control, runs"
        )
        past = wanted & past_pressure(self._volumes, row, limits, well.injects)
        yield f"{who} {well.name} past its pressure limit{self._pressure(limits[past])}", past
        if well.mode not in ("BHP", "RESV"):  # Flow reports reservoir volumes at other pressures.
            forecast = [not control.observed for control in controls]
            delivered = self._volumes.delivered(well, row) * DELIVERED_SHARE
            past = wanted & forecast & (delivered > _limits(controls, well.mode))
            yield f"{who} {well.name} above the plan's target", past

    def _missed_targets(self, index: int) -> Iterator[Finding]:
        problem, volumes, targets = self._problem, self._volumes, self._targets[index]
        well, row = problem.wells[index], problem.rows[index]
        controls, wanted = self._controls(index), self._wanted(index)
        pressures, delivered = volumes.pressures[:, row], volumes.delivered(well, row)
        uncapped = [control[well.mode] is None for control in controls]
        yield (
            f"{well.name} passed its max of {number(well.high)}, which stands for no limit where "
            f"the deck sets no {well.mode}",
            wanted & uncapped & (delivered * DELIVERED_SHARE > well.high),
        )
        capped = _limits(controls, well.mode) > 0
        running = wanted & capped & (pressures[PRESSURE_END] > 0)
        short = running & (delivered < DELIVERED_SHARE * targets)
        missed = f"{well.name} did not deliver its {well.mode} target"
        limits = _limits(controls, "BHP")
        if well.injects:
            at_limit = pressures[PRESSURE_HIGHEST] >= 0.999 * limits
        else:
            least = np.fmax(limits, ATMOSPHERE[problem.units.pressure])
            at_limit = pressures[PRESSURE_LOWEST] <= 1.001 * least
        yield (
            f"{missed} because of its pressure limit{self._pressure(limits[wanted])}",
            short & at_limit,
        )
        short &= ~at_limit
        for rate in (
            name for name in RATES if name != well.mode and any(c[name] for c in controls)
        ):
            if rate in (INJECTOR_MODES if well.injects else PRODUCER_MODES):
                reached = volumes.delivered(replace(well, mode=rate), row)
                at_limit = reached >= DELIVERED_SHARE * _limits(controls, rate)
                yield f"{missed} because of its {rate} limit", short & at_limit
                short &= ~at_limit
        yield missed + self._other_causes(well.name, controls), short

    def _other_causes(self, name: str, controls: list[Control]) -> str:
        possible = {
            "a group control": self._problem.study.file.groups
            or self._schedule.keywords("GCONPROD", "GCONINJE", "GCONSALE"),
            "its tubing-head limit": any(control["THP"] for control in controls),
            "a limit that a UDQ sets": any(isinstance(i, str) for c in controls for i in c.items),
        }
        causes = [cause for cause, present in possible.items() if present]
        causes += sorted(filter(None, self._edit.reactions[name]))
        return f", held back by {' or '.join(causes)}" if causes else ""

    def _shut_by(self, name: str) -> str:
        # Flow logs each shut-in of its own and of an economic limit, but none of the others.
        shut_in = self._shut_ins.get(name)
        unlogged = self._edit.reactions[name] - {Reaction.ECONOMIC_LIMIT}
        causes = " or ".join(sorted(filter(None, [shut_in.cause] if shut_in else unlogged)))
        return f"{name} was shut by {causes}" if causes else f"Flow shut {name} by itself"


def _limits(controls: list[Control], name: str) -> Floats:
    """NaN where there is none, or where a UDQ sets it."""
    return np.array([control.number(name) for control in controls], dtype=np.float64)
