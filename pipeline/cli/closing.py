"""What `wellopt run` and `wellopt sweep` say at the end."""

from collections.abc import Mapping

from pipeline.errors import counted
from pipeline.results.earnings import BREACH_NOTE, EarningsTable, earnings_table, rule_settings
from pipeline.results.result import MeanGain, Result
from pipeline.results.verdict import (
    foremost_warnings,
    gain_text,
    leading_figures,
    measured_from,
    sample_text,
    verdict,
)


def closing_message(result: Result) -> list[str]:
    lines = [*foremost_warnings(result), verdict(result)]
    check = result.gain_check
    if check and leading_figures(result) is check:
        title, npv = measured_from(result)
        lines.append(
            f"On a finer time grid, the plan was the best of {counted(check.candidates, 'plan')}. "
            f"On the study's own,{' in all realisations,' if check.sample else ''} "
            f"the gain over {title} is {gain_text(npv, result.npv)}."
        )
    elif check:
        title, npv = measured_from(check)
        lines.append(
            f"On a finer time grid ({check.report_steps} steps) the gain over {title} is "
            f"{gain_text(npv, check.npv)}{sample_text(check)}."
        )
    lines += ["", *_table_lines(earnings_table(result)), ""]
    each = len(result.realizations["after"].npv) if result.realizations else 1
    tried = f"plans on {each} realisations" if each > 1 else "simulations"
    if result.ensemble and result.ensemble.samples:
        tried += f" and {result.ensemble.samples} runs on single ones"
    adjustments = counted(result.adjustments, "adjustment")
    lines.append(f"The plan has {adjustments}, from {result.simulations} {tried}.")
    if result.drilling:
        order = ", ".join(one.well for one in result.drilling if one.rig) or "none"
        left = ", ".join(one.well for one in result.drilling if not one.rig)
        lines.append(f"Wells to drill, in order: {order}." + f" Left out: {left}." * bool(left))
    if moved := ", ".join(one.well for one in result.placement if one.moved):
        lines.append(f"Wells that move: {moved}. placement.csv says where to.")
    elif result.placement:
        lines.append("Every well stays where the deck has it.")
    if (split := result.gain_split) and split.controls:
        lines.append(
            f"Of the gain over the initial plan, {split.moving:+,.0f} comes from moving them and "
            f"{split.controls:+,.0f} from the other decisions."
        )
    if result.coarse_model and result.cost:
        lines.append(
            f"In all, it took {result.cost.full} runs of the full deck and {result.cost.coarse} "
            f"of a coarse model with {result.coarse_model.blocks:,} blocks."
        )
    for when, spread in (result.realizations or {}).items():
        levels = f"P10 {spread.p10:,.0f}, P50 {spread.p50:,.0f}, P90 {spread.p90:,.0f}"
        lines.append(f"Over the realisations, {when}: {levels}.")
    if (ensemble := result.ensemble) and each > 1:
        lines.append(f"Mean gain: {_described(ensemble.overall)}.")
        if unused := ensemble.unused:
            lines.append(
                f"On the {unused.realizations} that the search did not use: {_described(unused)}."
            )
    return lines


def sweep_message(results: Mapping[float, Result]) -> list[str]:
    lines = []
    for value, result in results.items():
        title, npv = measured_from(result)
        outcome = f"NPV {result.npv:,.0f}; the gain over {title} is {gain_text(npv, result.npv)}"
        if not result.feasible:
            outcome = "no plan was found that meets the limits"
        warned = f" Its report has {counted(len(result.warnings), 'warning')}."
        lines.append(f"At {value:.10g}: {outcome}." + warned * bool(result.warnings))
    return lines


def _table_lines(table: EarningsTable) -> list[str]:
    blocks = [["", "", *table.titles.values()]]
    for column in table.columns:
        rows = [("NPV", "Gain", "Adjustments"), *map(column.cells, table.titles)]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        blocks.append([column.title, *("  ".join(map(str.rjust, row, widths)) for row in rows)])
    widths = [max(map(len, block)) for block in blocks]
    lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*blocks, strict=True)]
    lines += [f"{table.titles[key]}: {rule_settings(rule)}." for key, rule in table.rules.items()]
    if table.has_breach:
        lines.append(BREACH_NOTE)
    return lines


def _described(gain: MeanGain) -> str:
    interval = (
        " (95% interval {:+,.0f} to {:+,.0f})".format(*gain.interval) if gain.interval else ""
    )
    return f"{gain.mean:+,.0f}{interval}; {gain.losing_share:.0%} lose"
