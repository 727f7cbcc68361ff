"""Small studies with every pair of features, judged by plain Flow and none of wellopt's code."""

import ast
import copy
import json
import os
import re
import shutil
from pathlib import Path

import feature_pairs
import pytest
from feature_pairs.features import FEATURES, REFUSED, study_with
from feature_pairs.oracle import Oracle, command_faults, faults_of, wellopt
from feature_pairs.seeds import COVERING_SEEDS, completed, features_of, obstacle, pairs_in
from support import edit, require_flow

SEEDS = range(int(os.environ.get("WELLOPT_SEEDS", 4)))


def test_the_seeds_cover_every_pair():
    covered = set().union(*(pairs_in(features_of(seed)) for seed in range(COVERING_SEEDS)))
    assert covered == {pair for pair in pairs_in(FEATURES) if not obstacle(pair)}


def test_the_oracle_imports_nothing_of_wellopt():
    imported = set()
    for path in Path(feature_pairs.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert "resdata" in imported
    assert not imported & {"pipeline", "support"}


@pytest.mark.parametrize("pair", REFUSED, ids="+".join)
def test_a_pair_that_cannot_go_together_is_refused(pair, tmp_path):
    path, _ = study_with(completed({*pair, "embedded"}), 0).write(tmp_path)
    done = wellopt("check", path)
    assert done.returncode == 2, REFUSED[pair]
    error = done.stderr.partition("study.toml")[2]
    assert re.search("constraints|sum", error)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("seed", SEEDS)
def test_the_oracle_finds_no_fault(seed, tmp_path):
    require_flow()
    names = features_of(seed)
    faults = faults_of(study_with(names, seed), tmp_path)
    assert not faults, "\n".join([*faults, f"Features: {', '.join(sorted(names))}"])


@pytest.fixture(scope="module")
def sound_run(tmp_path_factory):
    """A study and its folder. With a budget of one plan, the best is the start plan."""
    require_flow()
    names = {"start_plan", "drilling", "gps", "native"}
    study, folder = study_with(completed(names), 0), tmp_path_factory.mktemp("sound")
    study.optimizer["budget"] = 1
    assert not command_faults(study, folder)
    return study, folder


class Doctor:
    """Makes a copy of a sound run wrong, or changes the study that it is said to answer."""

    def __init__(self, study, folder, scratch):
        self.study, self.plain = copy.deepcopy(study), folder / "plain"
        self.run = shutil.copytree(folder / "run", scratch / "run")
        self.result = json.loads((self.run / "result.json").read_text())

    def scale(self, *keys):
        table = self.result
        for key in keys[:-1]:
            table = table[key]
        table[keys[-1]] *= 1.01

    def set_first_target(self, value):
        edit(self.run / "controls.csv", "81.125", value)

    def faults(self):
        (self.run / "result.json").write_text(json.dumps(self.result))
        return Oracle(self.study, self.run, self.plain).faults()


DOCTORED = {
    "npv: the plan's": lambda d: d.scale("npv"),
    "npv:": lambda d: d.study.economics.update(control_change_cost=5000),
    "totals:": lambda d: d.scale("totals", "FWIT"),
    "gain:": lambda d: d.scale("gain_over_baseline"),
    "baseline: reactive": lambda d: d.scale("baselines", "reactive"),
    "reactive meets every limit": lambda d: d.result.update(baseline="deck"),
    "the gain is over reactive, where P2": lambda d: d.study.wells["P2"].update(max=59),
    "it is false": lambda d: d.result.update(feasible=False),
    "true, but FWPR": lambda d: d.study.constraints.append({"result": "FWPR", "max": 10}),
    "true, but the sum": lambda d: d.study.constraints.append({"wells": "P*", "min": 400}),
    "P1 passes its target": lambda d: d.set_first_target("70"),
    "P1 falls short": lambda d: d.set_first_target("90"),
    "digits:": lambda d: d.set_first_target("81.12501"),
    "bound: the target of P1": lambda d: d.study.wells["P1"].update(min=70),
    "max_change:": lambda d: d.study.wells["P1"].update(max_change=10),
    "P1 passes its pressure limit": lambda d: d.study.wells["P1"].update(bhp_limit=220),
    "I2 flows while": lambda d: d.result["drilling"][0].update(end_day=450),
    "no rig is free": lambda d: d.result["drilling"][0].update(start_day=-90),
    "paste:": lambda d: edit(d.run / "schedule.inc", "81.125", "70"),
}


def test_the_oracle_accepts_a_sound_run(sound_run, tmp_path):
    assert Doctor(*sound_run, tmp_path).faults() == []


@pytest.mark.parametrize("expected", DOCTORED)
def test_the_oracle_rejects_a_doctored_run(expected, sound_run, tmp_path):
    DOCTORED[expected](doctor := Doctor(*sound_run, tmp_path))
    assert [fault for fault in doctor.faults() if expected in fault]
