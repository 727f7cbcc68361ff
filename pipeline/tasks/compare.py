"""A comparison: one task for each trial, and one for the tables and the page."""

import luigi

from pipeline.files import write_json
from pipeline.runs.compare import Comparison
from pipeline.runs.entries import MAX_TRIALS
from pipeline.tasks.base import StudyTask


class ComparisonTask(StudyTask[Comparison]):
    session_type = Comparison

    methods = luigi.OptionalListParameter(default=None)
    trials = luigi.OptionalIntParameter(default=None)


class CompareTrial(ComparisonTask):
    index = luigi.IntParameter()

    @property
    def resources(self) -> dict[str, int]:
        # A trial uses all the workers, and holds the folder.
        return {f"wellopt {self.out}": 1}

    @property
    def priority(self) -> int:
        return MAX_TRIALS - int(self.index)

    def output(self) -> luigi.LocalTarget:
        return luigi.LocalTarget(self.session.record(self.index))

    def work(self, session: Comparison) -> None:
        # After one trial has ended the comparison, the rest would only fail in the same way.
        if session.failure:
            raise session.failure
        session.run_trial(self.index)


class Compare(ComparisonTask):
    """The same as `wellopt compare`."""

    def requires(self) -> list[luigi.Task]:
        return [self.clone(CompareTrial, index=index) for index in range(len(self.session.entries))]

    def output(self) -> list[luigi.LocalTarget]:
        session = self.session
        files = [session.marker("finished"), session.out / "compare.html"]
        return [luigi.LocalTarget(path) for path in files]

    def work(self, session: Comparison) -> None:
        session.finish()
        write_json(session.marker("finished"), {})
