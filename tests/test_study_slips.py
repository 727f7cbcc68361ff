"""Keys that have no effect, and values that make no sense."""

import shutil

import pytest
from support import ROOT, append, edit, problem_of, result_of, wellopt

from pipeline import InputError
from pipeline.study.load import load_study

RATE, SEED = "discount_rate = 0.1", "seed = 1"
CHANGE, LIMIT = f"{RATE}\n[[economics.changes]]\n", f"{SEED}\n[[constraints]]\n"
ENSEMBLE = f'{SEED}\n[realizations]\ndecks = "*.DATA"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            RATE,
            f"{RATE}\ncosts.FLPR = -2",
            "line 20: economics.costs.FLPR: is a cost, so its minus",
        ),
        (RATE, f"{RATE}\nrevenues.FLPR = -2", "economics.revenues.FLPR: is a revenue, so its"),
        ("production = 60", "production = -60", "economics.water_production: is a cost"),
        (
            RATE,
            f"{CHANGE}date = 2031-01-01\nwater_injection = -1",
            "[1].water_injection: is a cost",
        ),
        (RATE, "gas = 0.2", "economics.gas: has no effect: the deck has no gas"),
        ("oil = 400", "", "economics: nothing earns a revenue"),
        (RATE, f"{RATE}\nrevenues.fopt = 400", "fopt: oil prices the same flow"),
        (RATE, f"{RATE}\ncosts = {{ FLPR = 2, FLPT = 2 }}", "FLPT: FLPR prices the same flow"),
        (RATE, f"{CHANGE}date = 2052-01-01\noil = 200", "[1].date: 2052-01-01 has no effect"),
        (RATE, f"{CHANGE}date = 2035-04-05\noil = 200", "the horizon ends on 2035-04-05"),
        (RATE, f"{CHANGE}date = 2003-01-01\noil = 200", "its prices hold from the start"),
        (RATE, f"{CHANGE}date = 2031-01-01", "changes[1]: has no effect: it gives no price"),
        (RATE, "discount_rate = 1", "means 100%. For 1%, write 0.01"),
        (SEED, "npv_tolerance = 5", "optimizer.npv_tolerance: is a fraction"),
        (SEED, "final_control_tolerance = 0.5", "is above control_tolerance"),
        ("max = 200", "max = 200\nmax_change = 500", "wells.PRO-*.max_change: has no effect"),
        (SEED, "[drilling]\nrigs = 2", "drilling: has no effect"),
        (SEED, f'{LIMIT}wells = "PRO*"\nmin = 0', "constraints[1]: has no effect"),
        (SEED, f'{LIMIT}result = "FWCT"\nmax = 1', "constraints[1]: has no effect"),
        (SEED, "sample = true", "optimizer.sample: has no effect"),
        (SEED, f"{ENSEMBLE}cvar_level = 0.5", "realizations.cvar_level: has no effect"),
        (SEED, ENSEMBLE, "line 3: deck: has no effect"),
        (SEED, "[[realizations.cases]]\n" * 2, "all are the same deck"),
        (SEED, "pso.population = 20", "optimizer.pso: has no effect: the method is auto"),
        (SEED, "carry_over = true", "optimizer.carry_over: has no effect"),
        (SEED, '[compare]\nmethods = ["gps"]\nsettings.a.pso.social = 1', "settings.a: has no eff"),
        (SEED, '[simulator]\nengine = "embedded"\nflow = "flow"', "simulator.flow: has no effect"),
        (SEED, "[simulator]\nshare_past = false\nrestart_tolerance = 0.01", "share_past is false"),
        (SEED, "[variables]\nporosity = 0.2", "variables.porosity: has no effect"),
    ],
)
def test_a_slip_draws_a_warning_with_its_place(study, old, new, message):
    edit(study, old, new)
    [warning] = [one for one in problem_of(study).warnings if message in one]
    assert warning.startswith("study.toml, line ")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (RATE, f"{CHANGE}date = 2035-04-04\noil = 200"),
        (RATE, f"{RATE}\ncosts.FOPT = 40"),
        (SEED, f'{LIMIT}result = "FWCT"\nmin = 0\nmax = 0.9'),
        (SEED, 'pso.population = 20\n[compare]\nmethods = ["pso"]'),
        (SEED, 'method = "cmaes"\ncarry_over = true\ncmaes.sigma = 0.1'),
        ("max = 200", "max = 200\nmax_change = 50"),
    ],
)
def test_a_key_that_has_an_effect_draws_none(study, old, new):
    edit(study, old, new)
    assert problem_of(study).warnings == []


@pytest.mark.parametrize("name", ["five_spot", "drilling"])
def test_the_examples_have_no_slips(name):
    warnings = problem_of(ROOT / "decks" / name / "study.toml").warnings
    assert not [warning for warning in warnings if warning.startswith("study.toml")]


def test_a_misspelt_variable_of_a_realisation_is_named(tmp_path):
    study = shutil.copytree(ROOT / "decks/five_spot", tmp_path / "field") / "study.toml"
    for name in ("net_to_gross", "net_to_gros"):
        append(study, f"[[realizations.cases]]\nvariables.{name} = 0.5")
    [warning] = [one for one in problem_of(study).warnings if "has no effect" in one]
    assert "realizations.cases[2].variables.net_to_gros: has no effect" in warning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("oil = 400", "oil = 1e308", "line 16: economics.oil: should be at most 1e+30"),
        (SEED, f"{ENSEMBLE}weights = [1e308]", "realizations.weights[1]: should be at most"),
        (SEED, f'{LIMIT}result = "FWIR"\nmax = -500', "max is below 0, which FWIR never is"),
    ],
)
def test_a_value_that_can_give_no_result_is_refused(study, old, new, message):
    edit(study, old, new)
    with pytest.raises(InputError) as raised:
        load_study(study)
    assert message in str(raised.value)


@pytest.mark.long
def test_check_and_run_both_warn(study, out):
    edit(study, RATE, f"{CHANGE}date = 2052-01-01\noil = 200")
    append(study, "[simulator]\ncheck_gain = false")
    message = "economics.changes[1].date: 2052-01-01 has no effect"
    assert message in wellopt("check", study).stderr
    assert message in wellopt("run", study, "--out", out, "--budget", 1).stderr
    assert any(message in warning for warning in result_of(out)["warnings"])
