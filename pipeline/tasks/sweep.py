"""A sweep: one task for each value in turn, and one for the table and the page."""

import luigi

from pipeline.files import write_json
from pipeline.runs.file_names import SWEEP_PAGE, SWEEP_TABLE
from pipeline.runs.run import DELIVERABLES
from pipeline.runs.sweep import SweepSession
from pipeline.tasks.base import StudyTask


class SweepTask(StudyTask[SweepSession]):
    session_type = SweepSession

    vary = luigi.Parameter(description="A key of the study and its values: KEY=A,B,C")
    method = luigi.OptionalStrParameter(default=None)
    controls = luigi.OptionalStrParameter(default=None)


class SweepValue(SweepTask):
    """Optimises at one value; `index` counts them in the order of their runs."""

    index = luigi.IntParameter()

    def requires(self) -> list[luigi.Task]:
        return [self.clone(index=self.index - 1)] if self.index else []

    def output(self) -> list[luigi.LocalTarget]:
        session = self.session
        files = (session.folder(self.index) / name for name in DELIVERABLES)
        return list(map(luigi.LocalTarget, (session.marker(f"value_{self.index}"), *files)))

    def work(self, session: SweepSession) -> None:
        session.run_value(self.index)
        write_json(session.marker(f"value_{self.index}"), {})


class Sweep(SweepTask):
    """The same as `wellopt sweep`."""

    def requires(self) -> list[luigi.Task]:
        return [self.clone(SweepValue, index=index) for index in range(len(self.session.values))]

    def output(self) -> list[luigi.LocalTarget]:
        session = self.session
        files = [session.marker("finished"), session.out / SWEEP_PAGE, session.out / SWEEP_TABLE]
        runs = [target for task in self.requires() for target in task.output()]
        return [*map(luigi.LocalTarget, files), *runs]

    def work(self, session: SweepSession) -> None:
        session.finish()
        write_json(session.marker("finished"), {})
