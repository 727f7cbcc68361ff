"""A run's use of a coarse model: setting it up, and what there is to say of it."""

import logging
from collections.abc import Callable
from pathlib import Path

from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.files import write_csv
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import CoarseUse, PlanBothWays
from pipeline.runs.kept_deck import KeptDeck
from pipeline.search.sampled.effort import wants_samples
from pipeline.search.sampled.search import SampledSearch
from pipeline.search.steered.search import SteeredSearch
from pipeline.study.search import Optimizer

COARSE_FOLDER = "coarse"

log = logging.getLogger("wellopt")


class CoarseSteering:
    def __init__(
        self,
        problem: Problem,
        simulator: Simulator,
        settings: Optimizer,
        search_with: Callable[[Evaluator], SteeredSearch | SampledSearch],
    ) -> None:
        """Raises NoCoarseModelError."""
        self.model = build_coarse_model(problem, simulator, insist=settings.coarse is True)
        self.evaluator = Evaluator(self.model.problem, simulator)
        self.evaluator.gives_up = False
        runs = [(problem.initial, member) for member in range(len(problem.realizations))]
        failures = sum(score.failed for score in self.evaluator.each(runs))
        # Samples can pass over a few realisations; a plan on all of them cannot.
        if failures > len(runs) // 4 * wants_samples(settings, len(runs)):
            raise NoCoarseModelError("Flow failed on it (see failures/)")
        self.search = search_with(self.evaluator)
        log.info("Coarse model: %d blocks for %d cells", self.model.blocks, self.model.cells)

    @property
    def warnings(self) -> list[str]:
        flaw = self.search.flaw
        warnings = [
            f"The coarse model {flaw}, so any runs that were left went to a search without it. "
            "`coarse = false` under [optimizer] saves the detour."
        ] * bool(flaw)
        if isinstance(self.search, SteeredSearch) and self.search.is_starved and not flaw:
            warnings.append(
                f"The budget left the coarse model only {len(self.search.tried)} plans, which may "
                "be too few to find a gain. Raise it, and limit the cost with max_simulations."
            )
        if failed := sum(score.failed for score in self.search.coarse_scores):
            warnings.append(f"{failed} plans failed on the coarse model. See failures/.")
        return warnings

    def use(self) -> CoarseUse:
        return CoarseUse(
            cells=self.model.cells,
            blocks=self.model.blocks,
            plans=len(self.search.coarse_scores),
            misled=bool(self.search.flaw),
            both_ways=[
                PlanBothWays(simulation=row + 1, coarse_npv=coarse.npv, npv=full.npv)
                for row, (coarse, full) in self.search.both_ways.items()
            ],
        )

    def keep(self, folder: Path, plan: Plan) -> None:
        """Leave the coarse deck with `plan` in it, and the NPV of each plan that it was given."""
        spec, problem = self.evaluator.simulator.spec, self.model.problem
        KeptDeck(problem, folder).render(plan, spec.for_case(problem.case(0, spec.inert_gas)))
        scores = self.search.coarse_scores
        rows = [(at, None if s.failed else s.npv) for at, s in enumerate(scores, start=1)]
        write_csv(folder / "history.csv", ("plan", "coarse_npv"), rows)
