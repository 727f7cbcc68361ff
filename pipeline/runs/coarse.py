"""A run's coarse model: setting it up, and what there is to say of it."""

import logging
from pathlib import Path

from pipeline.coarse.links import MOST_FITTED_CELLS
from pipeline.evaluation.coarse_check import checked_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.set_aside import listed
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.plan.values import Plan
from pipeline.results.result import CoarseErrors, CoarseUse, PlanBothWays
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

    def __init__(self, initial: Valuation, simulator: Simulator, strategy: Strategy) -> None:
        """`initial` is the initial plan on the full decks. Raises NoCoarseModelError."""
        self._strategy, problem = strategy, initial.problem
        # Samples can pass over a few realisations; a plan on all of them cannot.
        spare = len(problem.realizations) // 4 if strategy.samples else 0
        insist = strategy.settings.coarse is True
        self._checked = checked_coarse_model(problem, simulator, initial.results, insist, spare)
        self.decks = self._checked.model
        self.evaluator = Evaluator(self.decks.problem, simulator)
        self.evaluator.gives_up = False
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
        if off := self._checked.off:
            names = [self.decks.problem.names[at] for at in off]
            warnings.append(
                f"{listed(names)}: the coarse model does not match the full deck, so the plan "
                f"may suit it less. In the worst, {self._checked.worst}."
            )
        if self.decks.problem.moves_wells and self.decks.cells > MOST_FITTED_CELLS:
            warnings.append(
                f"With over {MOST_FITTED_CELLS:,} active cells, the coarse model cannot tell when "
                "a well moves into a pocket, so the search may have wasted runs on such places."
            )
        if failed := sum(score.failed for score in self.scores):
            warnings.append(f"{failed} plans failed on the coarse model. See failures/.")
        return warnings

    def use(self, full: Trials) -> CoarseUse:
        both_ways = self.model.both_ways if self.model else {}
        worst = self._checked.worst
        return CoarseUse(
            cells=self.decks.cells,
            blocks=self.decks.blocks,
            errors=CoarseErrors(production=worst.production, field=worst.field, wells=worst.wells),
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
        as_run = problem.case(0, spec.inert_gas)
        # The history's restart file has the phases that the engine ran with.
        inert_gas = spec.inert_gas and bool(as_run.after_history)
        KeptDeck(problem, folder).render(plan, spec.for_case(as_run), inert_gas)
        rows = [(at, None if s.failed else s.npv) for at, s in enumerate(self.scores, start=1)]
        write_csv(folder / "history.csv", ("plan", "coarse_npv"), rows)
