"""The result that a search would give as it stands, and its history."""

from pathlib import Path

from pipeline.evaluation.baselines import best_of
from pipeline.evaluation.set_aside import lost
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.flow.cells import Cells
from pipeline.plan.values import Plan
from pipeline.results.report import ReportData
from pipeline.results.result import EnsembleGain, Result, ScaleResult
from pipeline.runs.ensemble_gain import ensemble_gain, ensemble_warnings
from pipeline.runs.report_data import report_data
from pipeline.runs.sampling import SAMPLES, write_samples
from pipeline.runs.search import Search
from pipeline.runs.warnings import baseline_warnings, search_warnings
from pipeline.search.ladder import Scale


def write_history(search: Search, path: Path) -> None:
    rows = enumerate(search.trials.rows, start=1)
    table = [(number, row.steps, row.npv, row.best_npv) for number, row in rows]
    write_csv(path, ("simulation", "steps", "npv", "best_npv"), table)
    if search.ensemble:
        write_samples(path.with_name(SAMPLES), search.samples, search.problem.names)


def standing(search: Search, best: Plan, cells: Cells | None = None) -> ReportData:
    problem, trials = search.problem, search.trials
    after, members = search.valued(best)
    before, baselines = search.initial.only(members), [b.only(members) for b in search.baselines]
    failed = sum(row.npv is None for row in trials.rows)
    # The search's own scores keep a breach in a realisation that has failed since.
    is_whole = len(members) == len(problem.realizations)
    first, last = (before.score, after.score) if is_whole else trials([problem.initial, best])
    baseline = best_of(baselines)
    plans = {"baseline": baseline.valuation} if baseline else {}
    plans |= {"before": before, "after": after}
    start, risk = baseline.valuation if baseline else before, problem.study.file.realizations
    ensemble = _ensemble_gain(search, start, after)
    in_tail = after.score.npv - start.score.npv if risk and risk.objective == "cvar" else None
    rule = search.rule
    result = Result(
        npv=after.score.npv,
        baselines={one.name: one.npv for one in baselines},
        baseline=baseline.name if baseline else None,
        gain_over_baseline=after.score.npv - baseline.npv if baseline else None,
        gain_over_baseline_parts=after.gain_over(baseline.valuation) if baseline else None,
        simple_rule=rule[0].described(rule[1].only(members).score) if rule else None,
        initial_npv=before.score.npv,
        gain=after.score.npv - before.score.npv,
        gain_parts=after.gain_over(before),
        gain_check=None,
        feasible=not last.violation,
        adjustments=after.adjustments,
        totals=after.totals,
        realizations={when: plan.spread() for when, plan in plans.items()} if ensemble else None,
        **problem.kinds.result(problem.grid, best),
        ensemble=ensemble,
        simulations=len(trials.rows),
        failed_simulations=failed,
        cost=search.cost,
        work=search.work,
        coarse_model=search.coarse.use(trials) if search.coarse else None,
        method=search.settings.method,
        engine=search.evaluator.simulator.spec.name,
        stop_reason=None,
        scales=[described(search, scale) for scale in search.scales],
        warnings=[
            *search.warnings,
            *(ensemble_warnings(ensemble, in_tail, search.whole.unreadable) if ensemble else []),
            *(search.coarse.warnings if search.coarse else []),
            *(search.finer.warnings if search.finer else []),
            *search_warnings(first, last, failed + _failed_samples(search)),
            *baseline_warnings(problem, search.baselines),
        ],
    )
    return report_data(result, plans, cells)


def described(search: Search, scale: Scale) -> ScaleResult:
    return ScaleResult(
        steps=scale.steps,
        npv=scale.best.score.npv,
        simulations=scale.simulations,
        stop_reason=scale.stop_reason,
        adjustments=int(search.problem.adjustments(scale.best.plan).sum()),
    )


def _ensemble_gain(search: Search, start: Valuation, best: Valuation) -> EnsembleGain | None:
    if not best.is_ensemble:
        return None
    names, sampled, held_out = search.problem.names, None, set[str]()
    if search.ensemble:
        sampled = [names[member] for sample in search.samples for member in sample.scores]
        held_out = {names[member] for member in search.ensemble.held_out} - set(sampled)
    set_aside = [*search.whole.unreadable, *lost(search.whole, search.problem)]
    return ensemble_gain(
        start, best, sampled, held_out, set_aside, lost(search.problem, best.problem)
    )


def _failed_samples(search: Search) -> int:
    """Those on coarse models have a warning of their own."""
    samples = (sample for sample in search.samples if not sample.is_coarse)
    return sum(score.failed for sample in samples for score in sample.scores.values())
