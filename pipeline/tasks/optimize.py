"""The chain of one run: the initial plan, each scale in turn, the best plan, the results."""

from pathlib import Path

import luigi

from pipeline.files import write_json
from pipeline.runs.run import DELIVERABLES, Run
from pipeline.tasks.base import StudyTask


class RunTask(StudyTask[Run]):
    session_type = Run

    method = luigi.OptionalStrParameter(default=None)
    controls = luigi.OptionalStrParameter(default=None)

    def targets(self, marker: str, files: list[Path]) -> list[luigi.LocalTarget]:
        return [luigi.LocalTarget(path) for path in (self.session.marker(marker), *files)]


class PlanTask(RunTask):
    plan = luigi.ChoiceParameter(choices=["initial", "best"], default="initial")


class RenderDeck(PlanTask):
    """Writes a plan's deck, one for each realisation."""

    def requires(self) -> list[luigi.Task]:
        finest = len(self.session.settings.scales) - 1
        return [self.clone(OptimizeScale, level=finest)] if self.plan == "best" else []

    def output(self) -> list[luigi.LocalTarget]:
        return self.targets(f"deck_{self.plan}", self.session.kept(self.plan).files(".DATA"))

    def work(self, session: Run) -> None:
        session.kept(self.plan).render(session.plan(self.plan), session.spec)
        write_json(session.marker(f"deck_{self.plan}"), {})


class RunFlow(PlanTask):
    """Simulates a plan, and leaves the summary files beside its deck."""

    def requires(self) -> luigi.Task:
        return self.clone(RenderDeck)

    def output(self) -> list[luigi.LocalTarget]:
        return self.targets(f"flow_{self.plan}", self.session.kept(self.plan).outputs())

    def work(self, session: Run) -> None:
        session.simulate(self.plan)
        write_json(session.marker(f"flow_{self.plan}"), {})


class ParseSummary(PlanTask):
    """Reads a plan's summary files. Its first output holds the NPV, totals and warnings."""

    def requires(self) -> luigi.Task:
        return self.clone(RunFlow)

    def output(self) -> list[luigi.LocalTarget]:
        return self.targets(f"summary_{self.plan}", self.session.kept(self.plan).outputs())

    def work(self, session: Run) -> None:
        session.evaluate(self.plan).write(session.marker(f"summary_{self.plan}"))


class OptimizeScale(RunTask):
    """Optimises at one scale; level 0 is the coarsest."""

    level = luigi.IntParameter(default=0)

    def requires(self) -> luigi.Task:
        self.session.require_search()
        if self.level > 0:
            return self.clone(level=self.level - 1)
        return self.clone(ParseSummary, plan="initial")

    def output(self) -> list[luigi.LocalTarget]:
        return self.targets(f"scale_{self.level}", [])

    def work(self, session: Run) -> None:
        scale = session.scale(self.level)
        content = scale.model_dump() if scale else {"skipped": True}
        write_json(session.marker(f"scale_{self.level}"), content)


class Optimize(RunTask):
    """The same as `wellopt run`."""

    def requires(self) -> list[luigi.Task]:
        return [self.clone(ParseSummary, plan=plan) for plan in ("initial", "best")]

    def output(self) -> list[luigi.LocalTarget]:
        session = self.session
        files = [session.out / name for name in DELIVERABLES]
        return self.targets("finished", files + session.kept("best").outputs())

    def work(self, session: Run) -> None:
        session.finish()
        write_json(session.marker("finished"), {})
