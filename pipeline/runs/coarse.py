"""A run's use of a coarse model: setting it up, and what there is to say of it."""

import logging
from pathlib import Path

from pipeline.deck.case import Role
from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import FlowFailedError, Simulator
from pipeline.files import write_csv
from pipeline.optimize.steered.search import SteeredSearch
from pipeline.optimize.trials import Trials
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import CoarseUse, PlanBothWays
from pipeline.runs.kept_deck import KeptDeck
from pipeline.study.search import Optimizer

COARSE_FOLDER = "coarse"

log = logging.getLogger("wellopt")


class CoarseSteering:
    def __init__(
        self,
        problem: Problem,
        simulator: Simulator,
        trials: Trials,
        settings: Optimizer,
        limit: int,
    ) -> None:
        """Raises NoCoarseModelError."""
        self.model = build_coarse_model(problem, simulator, insist=settings.coarse is True)
        try:
            self.evaluator = Evaluator(self.model.problem, simulator)
            self.evaluator([problem.initial])
        except FlowFailedError:
            raise NoCoarseModelError("Flow failed on it (see failures/)") from None
        self.evaluator.gives_up = False
        self.search = SteeredSearch(problem.domain, trials, self.evaluator, settings, limit)
        log.info("Coarse model: %d blocks for %d cells", self.model.blocks, self.model.cells)

    @property
    def warnings(self) -> list[str]:
        flaw, tried = self.search.flaw, self.search.tried.values()
        warnings = [
            f"The coarse model {flaw}, so any runs that were left went to a search without it. "
            "`coarse = false` under [optimizer] saves the detour."
        ] * bool(flaw)
        if failed := sum(trial.score.failed for trial in tried):
            warnings.append(f"{failed} plans failed on the coarse model. See failures/.")
        return warnings

    def use(self) -> CoarseUse:
        return CoarseUse(
            cells=self.model.cells,
            blocks=self.model.blocks,
            plans=len(self.search.tried),
            misled=bool(self.search.flaw),
            both_ways=[
                PlanBothWays(simulation=row + 1, coarse_npv=coarse.npv, npv=full.npv)
                for row, (coarse, full) in self.search.both_ways.items()
            ],
        )

    def keep(self, folder: Path, plan: Plan) -> None:
        """Leave the coarse deck with `plan` in it, and the NPV of each plan that it was given."""
        spec = self.evaluator.simulator.spec.for_role(Role.COARSE)
        KeptDeck(self.model.problem, folder).render(plan, spec)
        scores = (trial.score for trial in self.search.tried.values())
        rows = [(at, None if s.failed else s.npv) for at, s in enumerate(scores, start=1)]
        write_csv(folder / "history.csv", ("plan", "coarse_npv"), rows)
