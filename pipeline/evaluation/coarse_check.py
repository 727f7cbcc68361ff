"""Holding a coarse model against the full deck before a search trusts it, and refining it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.coarse.blocks import Resolution
from pipeline.errors import counted
from pipeline.evaluation.cash import Cash
from pipeline.evaluation.coarse_model import (
    CoarseModel,
    NoCoarseModelError,
    build_coarse_model,
    has_produced,
)
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import INITIAL_PLAN, Job
from pipeline.flow.volumes import Volumes
from pipeline.problem.economics import TERMS
from pipeline.problem.problem import Problem

_FIELD_TOLERANCE, _WELLS_TOLERANCE = 0.1, 0.25
"""The search corrects an error of this size from its first few runs of the full deck."""
_DETAILS = 3, 9
"""The multiples of the usual number of blocks that are tried in turn."""
_NEARLY_OFF = 0.5
"""A mismatch of this size is worth another model with as many blocks, which runs no slower."""


@dataclass(frozen=True)
class Mismatch:
    """How a coarse model's totals differ from the full deck's, under one plan."""

    product: str
    """Oil or gas, whichever earns more."""
    production: float
    """The error in the field's total of it, as a share of that total."""
    field: float
    wells: float
    """The errors in all priced totals of the field, and of its wells one by one, as a share of
    all that is earned and spent on them."""

    @classmethod
    def between(cls, coarse: Volumes, full: Volumes, cash: Cash) -> "Mismatch":
        prices = np.abs(cash.prices.per_volume).mean(axis=1)
        totals, errors = full.field.sum(axis=1), (coarse.field - full.field).sum(axis=1)
        priced = np.append(prices * totals, cash.of_vectors(full).sum(axis=1))
        rough = np.append(prices * (totals + errors), cash.of_vectors(coarse).sum(axis=1))
        if (
            not prices @ totals
        ):  # Only the study's own vectors have prices, so the fluids count alike.
            prices = 1 / np.where(totals > 0, totals, np.inf)
        of_wells = np.abs((coarse.wells - full.wells).sum(axis=2)).sum(axis=1)
        main = int((prices * totals)[:2].argmax())
        return cls(
            product=TERMS[main],
            production=float(errors[main] / (totals[main] or 1)),
            field=float(np.abs(rough - priced).sum() / (np.abs(priced).sum() or 1)),
            wells=float(prices @ of_wells / (prices @ totals or 1)),
        )

    @property
    def size(self) -> float:
        """Above 1, it is too large."""
        field = max(abs(self.production), self.field) / _FIELD_TOLERANCE
        return max(field, self.wells / _WELLS_TOLERANCE)

    def __str__(self) -> str:
        if abs(self.production) > _FIELD_TOLERANCE:
            side = "high" if self.production > 0 else "low"
            return f"its {self.product} is {abs(self.production):.0%} too {side}"
        if self.field > _FIELD_TOLERANCE:
            return f"the field's totals are {self.field:.0%} off in value"
        return f"the wells' totals are {self.wells:.0%} off in value"


@dataclass(frozen=True)
class CheckedModel:
    """A coarse model, with a mismatch for each realisation; None where Flow fails on it."""

    model: CoarseModel
    mismatches: list[Mismatch | None]

    @property
    def off(self) -> dict[int, Mismatch]:
        """The mismatches that are too large, by the realisation's index."""
        return self.above(1)

    def above(self, size: float) -> dict[int, Mismatch]:
        return {at: one for at, one in enumerate(self.mismatches) if one and one.size > size}

    @property
    def worst(self) -> Mismatch:
        return max(filter(None, self.mismatches), key=lambda one: one.size)


def checked_coarse_model(
    problem: Problem, simulator: Simulator, full: Sequence[Volumes], insist: bool, spare: int = 0
) -> CheckedModel:
    """`full` has the initial plan's volumes. In all but `spare` realisations it must match them.

    Raises NoCoarseModelError. For `insist`, see `build_coarse_model`.
    """
    checked = compared(build_coarse_model(problem, simulator, insist), simulator, full)
    if (failures := checked.mismatches.count(None)) > spare:
        raise NoCoarseModelError("Flow failed on it (see failures/)")
    remedy, flooded = "more blocks did not mend that", has_produced(problem, simulator)
    attempts = [(1.0, Resolution(detail, flooded)) for detail in _DETAILS]
    if flooded:
        attempts.insert(0, (_NEARLY_OFF, Resolution(follows_water=True)))
    for size, how in attempts:
        if off := list(checked.above(size)):
            try:
                finer = build_coarse_model(problem.only(off), simulator, insist, how)
            except NoCoarseModelError as reason:
                remedy = f"a finer one would not serve, as {reason}"
                break
            checked = _better(checked, off, compared(finer, simulator, [full[at] for at in off]))
    if failures + len(checked.off) > spare:
        where = f" in {counted(len(checked.off), 'realisation')}" if len(full) > 1 else ""
        raise NoCoarseModelError(
            f"it does not match the full deck{where}: under the initial plan {checked.worst}, "
            f"and {remedy}"
        )
    return checked


def compared(model: CoarseModel, simulator: Simulator, full: Sequence[Volumes]) -> CheckedModel:
    """As it is, with the initial plan's `full` volumes."""
    problem = model.problem
    cash = Cash(problem)
    cases = problem.cases(simulator.spec.inert_gas)
    outcomes = simulator.run([Job(case, problem.initial, title=INITIAL_PLAN) for case in cases])
    mismatches = [
        Mismatch.between(outcome.volumes, volumes, cash) if outcome.volumes else None
        for outcome, volumes in zip(outcomes, full, strict=True)
    ]
    return CheckedModel(model, mismatches)


def _better(whole: CheckedModel, members: Sequence[int], finer: CheckedModel) -> CheckedModel:
    """`whole`, with the `finer` decks of those of its `members` that they bring nearer."""
    model, mismatches = whole.model, list(whole.mismatches)
    realizations = list(model.problem.realizations)
    for own, at in enumerate(members):
        if (new := finer.mismatches[own]) and new.size < whole.above(0)[at].size:
            one = finer.model.problem.realizations[own]
            realizations[at], mismatches[at] = replace(one, weight=realizations[at].weight), new
            if at == 0:
                model = replace(model, blocks=finer.model.blocks)
    problem = replace(model.problem, realizations=realizations)
    return CheckedModel(replace(model, problem=problem), mismatches)
