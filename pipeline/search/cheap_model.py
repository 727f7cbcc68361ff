"""What the search asks of any cheap model: coarse cells, long time steps or a few realisations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from pipeline.plan.values import Floats, Plan
from pipeline.search.score import Score
from pipeline.search.trials import Trial


class CheapModel(ABC):
    """It estimates what plans would score at the next fidelity, and learns from those that do."""

    is_noisy = False
    """Whether it errs differently for each plan, so that its highest score is mostly luck."""

    def __init__(self) -> None:
        self.both_ways: dict[bytes, tuple[Score, Score]] = {}
        """By plan: its own uncorrected score, and that at the next fidelity."""

    @abstractmethod
    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        """Simulate `plans` cheaply, and correct their scores by what has been learnt."""

    @property
    @abstractmethod
    def trials(self) -> list[Trial]:
        """Every plan so far, with its score as it is now corrected."""

    @property
    @abstractmethod
    def own_scores(self) -> list[Score]:
        """Of its runs, with no correction."""

    @property
    def cost(self) -> float:
        """Of one of its plans, in plans at the next fidelity, where the two share a ceiling."""
        return 0

    @property
    @abstractmethod
    def room(self) -> int:
        """The plans that it may still simulate."""

    @abstractmethod
    def learn(self, confirmed: Sequence[Trial]) -> None:
        """From all the plans so far at the next fidelity."""

    @abstractmethod
    def belief(self, trials: Sequence[Trial]) -> tuple[list[Score], Floats]:
        """The expected scores of some of its `trials`, and the covariance of their NPVs."""

    def candidate(self, best: Trial) -> Trial:
        """What to confirm, where a search on this model has ended at `best`."""
        return best

    def passes(self, plan: Plan) -> bool:
        """False if a few runs at the next fidelity show that the rest would be in vain."""
        return True
