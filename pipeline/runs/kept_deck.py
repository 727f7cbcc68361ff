"""A folder with a plan's decks that plain `flow` can run, and Flow's output for them."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.evaluation.simulator import Simulator
from pipeline.files import write_atomically
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import CASE_NAME, CELLS_NAME, CUTS_NAME, LOG_NAME, MAP_NAME, STATE_NAME, Job
from pipeline.flow.summary import read_volumes
from pipeline.flow.volumes import Volumes
from pipeline.own_files import vacate
from pipeline.plan.values import Plan
from pipeline.problem.ensemble_files import ERT_FOLDER
from pipeline.problem.problem import Problem
from pipeline.resources import template
from pipeline.results.verdict import BASELINE_TITLES

_OWN_FILE = re.compile(rf"(?<=')(?={INCLUDE_FOLDER}/[0-9A-F]{{12}}_)")


class KeptDeck:
    """One plan's folder, such as best/, with a deck for each realisation."""

    def __init__(self, problem: Problem, folder: Path) -> None:
        self.problem, self.folder = problem, folder
        self.stems = _stems(problem)

    def files(self, suffix: str) -> list[Path]:
        return [self.folder / f"{stem}{suffix}" for stem in self.stems]

    def render(self, plan: Plan, spec: EngineSpec, inert_gas: bool = False) -> None:
        """By default the decks have the user's own phases, whichever engine runs them here."""
        cases = [case.for_plan(plan) for case in self.problem.cases(inert_gas, detailed=True)]
        for name, file in {name: one for case in cases for name, one in case.files.items()}.items():
            write_atomically(self.folder / INCLUDE_FOLDER / name, file.content())
        for path, case in zip(self.files(".DATA"), cases, strict=True):
            deck = case.deck(plan)
            write_atomically(
                path, deck if path.parent == self.folder else _OWN_FILE.sub("../", deck)
            )
        commands = [shlex.join(["flow", f"{stem}.DATA", *spec.arguments]) for stem in self.stems]
        note = template("deck_readme.txt.j2").render(
            spec=spec, runs=list(zip(self.problem.names, commands, strict=True))
        )
        write_atomically(self.folder / "README.txt", note)

    def outputs(self) -> list[Path]:
        """The summary files that are sure to be there once it has been simulated."""
        return self.files(".UNSMRY") * (self.problem.least_successes == len(self.stems))

    def simulate(self, plan: Plan, simulator: Simulator, names: Sequence[str]) -> None:
        """On the realisations with these `names`."""
        problem, members = self.problem, list(map(self.problem.names.index, names))
        title = BASELINE_TITLES.get(self.folder.name, f"the {self.folder.name} plan")
        cases = [problem.case(at, simulator.spec.inert_gas, True) for at in members]
        jobs = [Job(case, plan, title=title) for case in cases]
        results = simulator.require(jobs, f"The {self.folder.name} plan", problem.least_successes)
        worked = {members[index] for index in results}
        for at, summary in enumerate(self.files(".UNSMRY")):
            if at not in worked:
                vacate(summary)  # One from the user's own run of Flow would count as this plan's.
        for index, (_, files) in results.items():
            for name in sorted(files.keys() - {STATE_NAME, CELLS_NAME, CUTS_NAME}):
                ending = name.removeprefix(CASE_NAME).lstrip(".")
                write_atomically(
                    self.folder / f"{self.stems[members[index]]}.{ending}", files[name]
                )

    def simulated(self) -> tuple[Problem, list[Volumes], list[str]]:
        """The problem on the realisations that worked, with their volumes and logs."""
        members, stems, paths = self._worked(), self.files(""), self.files(f".{LOG_NAME}")
        logs = {at: paths[at].read_text(errors="replace") for at in members}
        results = [read_volumes(stems[at], self.problem.case(at), logs[at]) for at in members]
        return self.problem.only(members), results, list(logs.values())

    def map_of(self, realization: str) -> Path:
        return self.files(f".{MAP_NAME}")[self.problem.names.index(realization)]

    def _worked(self) -> list[int]:
        return [at for at, path in enumerate(self.files(".UNSMRY")) if path.exists()]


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
        return [
            f"{stem}_R{one.position + 1}" for one, stem in zip(realizations, stems, strict=True)
        ]
    own = [int(found[1]) for one in realizations if (found := ERT_FOLDER.search(one.name))]
    numbers = own if len(set(own)) == len(stems) else [one.position for one in realizations]
    return [f"realization-{number}/{stem}" for number, stem in zip(numbers, stems, strict=True)]
