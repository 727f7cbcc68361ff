"""A folder with a plan's decks that plain `flow` can run, and Flow's output for them."""

import re
import shlex
from pathlib import Path

from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.evaluation.simulator import Simulator
from pipeline.files import write_atomically
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import CASE_NAME, LOG_NAME, MAP_NAME, Job
from pipeline.flow.summary import read_volumes
from pipeline.flow.volumes import Volumes
from pipeline.flow.workspace import copy_unchanged
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.resources import template


class KeptDeck:
    def __init__(self, problem: Problem, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        name = problem.deck.path.name.upper().removesuffix(".J2").removesuffix(".DATA")
        stem = re.sub(r"[^A-Z0-9_]", "_", name)
        count = len(problem.realizations)
        self.stems = [stem] if count == 1 else [f"{stem}_R{n + 1}" for n in range(count)]

    def files(self, suffix: str) -> list[Path]:
        return [self.folder / f"{stem}{suffix}" for stem in self.stems]

    def render(self, plan: Plan, spec: EngineSpec) -> None:
        """The decks have the user's own phases, whichever engine runs them here."""
        for path, case in zip(self.files(".DATA"), self.problem.cases(detailed=True), strict=True):
            for name, file in case.files.items():
                target = self.folder / INCLUDE_FOLDER / name
                target.parent.mkdir(parents=True, exist_ok=True)
                if not target.exists():
                    copy_unchanged(file, target)
            write_atomically(path, case.deck(plan))
        commands = [shlex.join(["flow", f"{stem}.DATA", *spec.arguments]) for stem in self.stems]
        names = [realization.name for realization in self.problem.realizations]
        note = template("deck_readme.txt.j2").render(
            spec=spec, runs=list(zip(names, commands, strict=True))
        )
        write_atomically(self.folder / "README.txt", note)

    def simulate(self, plan: Plan, simulator: Simulator) -> None:
        cases = self.problem.cases(simulator.spec.inert_gas, detailed=True)
        results = simulator.require(
            [Job(case, plan) for case in cases], f"The {self.folder.name} plan"
        )
        for stem, (_, files) in zip(self.stems, results, strict=True):
            for name, content in files.items():
                ending = name.removeprefix(CASE_NAME).lstrip(".")
                write_atomically(self.folder / f"{stem}.{ending}", content)

    def volumes(self) -> list[Volumes]:
        return list(map(read_volumes, self.files(""), self.problem.cases()))

    def logs(self) -> list[str]:
        return [path.read_text(errors="replace") for path in self.files(f".{LOG_NAME}")]

    @property
    def first_map(self) -> Path:
        return self.files(f".{MAP_NAME}")[0]
