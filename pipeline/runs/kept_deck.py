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
from pipeline.problem.ensemble_files import ERT_FOLDER
from pipeline.problem.problem import Problem
from pipeline.resources import template

_OWN_FILE = re.compile(rf"(?<=')(?={INCLUDE_FOLDER}/[0-9A-F]{{12}}_)")


class KeptDeck:
    def __init__(self, problem: Problem, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.stems = _stems(problem)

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
            deck = case.deck(plan)
            write_atomically(
                path, deck if path.parent == self.folder else _OWN_FILE.sub("../", deck)
            )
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


def _stems(problem: Problem) -> list[str]:
    """Each realisation's deck, from the folder and without its ending."""
    realizations, study = problem.realizations, problem.study.file
    names = (
        one.deck.path.name.upper().removesuffix(".J2").removesuffix(".DATA") for one in realizations
    )
    stems = [re.sub(r"[^A-Z0-9_]", "_", name) for name in names]
    if len(stems) == 1:
        return stems
    if study.format_version == 1:
        return [f"{stem}_R{number}" for number, stem in enumerate(stems, start=1)]
    own = [int(found[1]) for one in realizations if (found := ERT_FOLDER.search(one.name))]
    numbers = own if len(set(own)) == len(stems) else range(len(stems))
    return [f"realization-{number}/{stem}" for number, stem in zip(numbers, stems, strict=True)]
