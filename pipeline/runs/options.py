"""What a command line adds to a study."""

from dataclasses import dataclass
from pathlib import Path

from pipeline.decisions.registry import read_study
from pipeline.study.load import Study


@dataclass(frozen=True)
class Options:
    study: Path
    out: Path = Path()
    method: str | None = None
    budget: int | None = None
    seed: int | None = None
    engine: str | None = None
    workers: int | None = None
    cluster: str | None = None
    controls: Path | None = None
    store: Path | None = None
    methods: tuple[str, ...] | None = None
    trials: int | None = None
    vary: str | None = None

    def load_study(self) -> Study:
        return self.applied_to(read_study(self.study))

    def applied_to(self, study: Study) -> Study:
        return (
            study.overridden("optimizer", method=self.method, budget=self.budget, seed=self.seed)
            .overridden("simulator", engine=self.engine)
            .overridden("compare", methods=self.methods, trials=self.trials)
        )
