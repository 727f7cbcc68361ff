"""A run's coarse model: setting it up, and what there is to say of it."""

import logging
from pathlib import Path

from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.files import write_csv
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import CoarseUse, PlanBothWays
from pipeline.runs.kept_deck import KeptDeck
from pipeline.runs.strategy import Strategy
from pipeline.search.cheap_model import CheapModel
from pipeline.search.effort import LEAST_COARSE_PLANS
from pipeline.search.ranking import Misranking
from pipeline.search.score import Score
from pipeline.search.trials import Trials

COARSE_FOLDER = "coarse"

log = logging.getLogger("wellopt")


class CoarseRuns:
    """The coarse decks of a run, and how the search has fared on them."""

    def __init__(self, problem: Problem, simulator: Simulator, strategy: Strategy) -> None:
        """Raises NoCoarseModelError."""
        self._strategy = strategy
        self.decks = build_coarse_model(problem, simulator, strategy.settings.coarse is True)
        self.evaluator = Evaluator(self.decks.problem, simulator)
        self.evaluator.gives_up = False
        runs = [(problem.initial, member) for member in range(len(problem.realizations))]
        failures = sum(score.failed for score in self.evaluator.each(runs))
        # Samples can pass over a few realisations; a plan on all of them cannot.
        if failures > (len(runs) // 4 if strategy.samples else 0):
            raise NoCoarseModelError("Flow failed on it (see failures/)")
        self.model: CheapModel | None = None
        """Once the search has begun."""
        self.misranking: Misranking | None = None
        """Why it was given up, if it was."""
        log.info("Coarse model: %d blocks for %d cells", self.decks.blocks, self.decks.cells)

    @property
    def scores(self) -> list[Score]:
        return self.model.own_scores if self.model else []

    @property
    def warnings(self) -> list[str]:
        warnings, budget = [], self._strategy.settings.budget
        if self.misranking:
            warnings.append(
                f"The coarse model {self.misranking}, so any runs that were left went to a search "
                "without it. `coarse = false` under [optimizer] saves the detour."
            )
        elif budget <= len(self.scores) < LEAST_COARSE_PLANS and not self._strategy.samples:
            warnings.append(
                f"The budget left the coarse model only {len(self.scores)} plans, which may "
                "be too few to find a gain. Raise it, and limit the cost with max_simulations."
            )
        if failed := sum(score.failed for score in self.scores):
            warnings.append(f"{failed} plans failed on the coarse model. See failures/.")
        return warnings

    def use(self, full: Trials) -> CoarseUse:
        both_ways = self.model.both_ways if self.model else {}
        return CoarseUse(
            cells=self.decks.cells,
            blocks=self.decks.blocks,
            plans=len(self.scores),
            misled=bool(self.misranking),
            both_ways=[
                PlanBothWays(simulation=row, coarse_npv=pair[0].npv, npv=pair[1].npv)
                for row, trial in enumerate(full.trials, start=1)
                if (pair := both_ways.get(trial.plan.tobytes()))
            ],
        )

    def keep(self, folder: Path, plan: Plan) -> None:
        """Leave the coarse deck with `plan` in it, and the NPV of each plan that it was given."""
        spec, problem = self.evaluator.simulator.spec, self.decks.problem
        KeptDeck(problem, folder).render(plan, spec.for_case(problem.case(0, spec.inert_gas)))
        rows = [(at, None if s.failed else s.npv) for at, s in enumerate(self.scores, start=1)]
        write_csv(folder / "history.csv", ("plan", "coarse_npv"), rows)
