"""Run wellopt on a study as a user would, and list what is wrong with its answer."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from .baselines import simulate_baselines
from .flow import FlowFailed, Flows, plain_flow
from .limits import Breach, bound_breaches, result_breaches, sum_breaches, unavailable_flows
from .npv import objective, possible_npvs, weights_of
from .plan import as_edited, best_plan, practice
from .targets import digit_faults, ramp_faults, range_faults, rig_faults
from .wells import WellRecord, group_faults

SAME_RUN, OTHER_RUN = 1e-5, 1e-3
"""How far figures may differ, as a share of the oil or its revenue."""


def wellopt(*arguments):
    command = [Path(sys.executable).with_name("wellopt"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=900)


def command_faults(study, folder):
    """Write the study, check it, and run it into `run`."""
    (path, options), said = study.write(folder), ""
    run, oil = ["run", "--out", folder / "run"], study.economics["oil"]
    if study.swept_from:
        run = [
            "sweep",
            "--out",
            folder / "sweep",
            "--vary",
            f"economics.oil={study.swept_from},{oil}",
        ]
        (folder / "run").symlink_to(f"sweep/value_{oil}")
    for command in (["check"], [*run, "--workers", 1, *options]):
        done = wellopt(*command, path)
        if done.returncode or "Traceback" in done.stderr:
            return [f"command: {command[0]} ends with code {done.returncode}: {done.stderr[-700:]}"]
        said += done.stdout
    most = int(re.search(r"up to ([\d,]+) runs of the full deck", said)[1].replace(",", ""))
    runs = json.loads((folder / "run/result.json").read_text())["cost"]["full"]
    return [f"cost: {runs} runs, where check said up to {most}"] if runs > most else []


class Oracle:
    """Each fault is a line that begins with its kind."""

    def __init__(self, study, run, scratch):
        self.study, self.run, self.scratch = study, run, scratch
        self.result = json.loads((run / "result.json").read_text())
        self.plan = best_plan(run, self.result)
        decks = {n: as_edited(deck, run) for n, deck in study.working.items()}
        self.best = {n: Flows(self.folder_of(n), deck) for n, deck in decks.items()}
        self.oil = max(flows.totals()["FOPT"] for flows in self.best.values())
        # After a history, plans start from a restart file, and the initial plan does not.
        self.tolerance = OTHER_RUN if study.decks[0].history_days else SAME_RUN

    def folder_of(self, number):
        return self.run / "best" / (f"realization-{number}" if self.study.realizations else "")

    def faults(self):
        found = [
            *self.npv_faults(),
            *digit_faults(self.study, self.plan),
            *range_faults(self.study, self.plan),
            *ramp_faults(self.study, self.plan),
            *rig_faults(self.study, self.result["drilling"]),
            *self.limit_faults(),
            *self.baseline_faults(),
            *self.gain_faults(self.result),
            *self.paste_faults(),
        ]
        if self.study.simulator["check_gain"]:
            found += self.gain_faults(self.result["gain_check"])
        return list(dict.fromkeys(found))

    def wrong_money(self, what, reported, possible, tolerance):
        slack = tolerance * self.oil * self.study.economics["oil"]
        if reported is None or all(abs(reported - value) > slack for value in possible):
            yield f"{what} is {reported}, and Flow gives {possible[0]:.0f}"

    def wrong_totals(self, what, found, expected, tolerance):
        for key, total in expected.items():
            if abs(found[key] - total) > tolerance * max(total, self.oil):
                yield f"{what} has {key} {found[key]:.0f}, and best/ has {total:.0f}"
                return

    def objectives(self, npvs):
        return [objective(self.study, reading) for reading in zip(*npvs, strict=True)]

    def npv_faults(self):
        study, result = self.study, self.result
        npvs = {n: possible_npvs(study, self.plan, flows) for n, flows in self.best.items()}
        expected = self.objectives(npvs.values())
        yield from self.wrong_money("npv: the plan's", result["npv"], expected, self.tolerance)
        totals = [flows.totals() for flows in self.best.values()]
        mean = {key: weights_of(study) @ [one[key] for one in totals] for key in totals[0]}
        yield from self.wrong_totals("totals: result.json", result["totals"], mean, self.tolerance)
        if study.realizations:
            reported = result["realizations"]["after"]["npv"]
            if len(reported) != len(npvs):
                yield f"ensemble: {len(npvs)} realisations work, but it lists {list(reported)}"
            for (name, npv), possible in zip(reported.items(), npvs.values(), strict=False):
                yield from self.wrong_money(f"npv: that of {name}", npv, possible, self.tolerance)
            if len(result["ensemble"]["set_aside"]) != len(study.decks) - len(npvs):
                yield f"ensemble: those set aside are {result['ensemble']['set_aside']}"

    def limit_faults(self):
        study, found = self.study, []
        for number, flows in self.best.items():
            records = {
                name: WellRecord(study, self.plan, flows, well)
                for name, well in flows.deck.wells.items()
            }
            faults = [f for one in records.values() for f in one.faults(self.result["warnings"])]
            for fault in (*faults, *group_faults(self.plan, flows)):
                yield f"{fault} (realisation {number})"
            counted = {name: record.counted_rate() for name, record in records.items()}
            found += [*result_breaches(study, flows), *sum_breaches(study, flows, counted)]
            # A sum that falls short only because its wells are held back may be judged either way.
            found += sum_breaches(study, flows, doubtful=True)
        if self.result["feasible"]:
            yield from (f"feasible: it is true, but {one.what}" for one in found if one.sure)
        elif not found:
            yield "feasible: it is false, but every limit holds"

    def baseline_faults(self):
        study, reported = self.study, self.result["baselines"]
        runs = [simulate_baselines(study, deck, self.scratch) for deck in study.working.values()]
        chosen = self.result["baseline"]
        for name in ("deck", "reactive"):
            each = [run[name] for run in runs]
            plans = [practice(study, deck) for deck in study.working.values()]
            npvs = [possible_npvs(study, *pair) for pair in zip(plans, each, strict=True)]
            wrong = list(
                self.wrong_money(
                    f"baseline: {name}", reported.get(name), self.objectives(npvs), OTHER_RUN
                )
            )
            yield from wrong
            found = [
                breach
                for flows in each
                for judge in (unavailable_flows, sum_breaches, result_breaches)
                for breach in judge(study, flows)
            ]
            found += [Breach(one, sure=True) for plan in plans for one in ramp_faults(study, plan)]
            sure = [breach.what for breach in found if breach.sure]
            if name == chosen and sure:
                yield f"eligibility: the gain is over {name}, where {sure[0]}"
            for breach in (one for flows in each for one in bound_breaches(study, flows)):
                said = (text for text in self.result["warnings"] if "beyond the bounds" in text)
                is_named = any(breach.what.split()[0] in text for text in said)
                if name == chosen and breach.sure and not is_named:
                    yield f"bounds: with no warning, the gain is over {name}, where {breach.what}"
            if not found and reported.get(name, -np.inf) > reported.get(chosen, -np.inf):
                yield f"eligibility: {name} meets every limit, but the gain is over {chosen}"

    def gain_faults(self, figures):
        name, gain = figures["baseline"], figures["gain_over_baseline"]
        if name:
            expected = [figures["npv"] - figures["baselines"][name]]
            yield from self.wrong_money(f"gain: that over {name}", gain, expected, SAME_RUN)
        elif gain is not None:
            yield "gain: there is one, over no baseline"

    def paste_faults(self):
        for number, flows in self.best.items():
            own = self.folder_of(number) / "schedule.inc"
            text = (own if own.exists() else self.run / "schedule.inc").read_text()
            what = f"paste: realisation {number} with schedule.inc"
            try:
                pasted = plain_flow(flows.deck, self.study.simulator["engine"], self.scratch, text)
            except FlowFailed as error:
                yield f"{what}: {error}"
            else:
                yield from self.wrong_totals(what, pasted.totals(), flows.totals(), OTHER_RUN)


def faults_of(study, folder):
    return command_faults(study, folder) or Oracle(study, folder / "run", folder / "plain").faults()
