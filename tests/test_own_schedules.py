"""Each realisation of an ensemble keeps its own schedule."""

import shutil

import pytest
from plain_decks import plain_npv, plain_summary
from support import MODEL, WELLS, append, case_of, edit, problem_of, rows_of, wellopt

import pipeline

QUICK = "[simulator]\ncheck_gain = false"


def decks_of(case):
    return sorted(case.rglob("*.DATA"))


@pytest.mark.parametrize("name", ["dates-refused", "dates-silent", "order-refused"])
def test_the_decks_own_plan_is_each_realisations_own_schedule(tmp_path, name):
    case = case_of(f"ensembles/ensemble-{name}", tmp_path)
    found = pipeline.simulate(case / "study.toml", engine="native")
    expected = [plain_npv(deck, 960, 8) for deck in decks_of(case)]
    assert list(found["realizations"]["npv"].values()) == pytest.approx(expected, rel=1e-4)


def test_a_shut_in_of_one_realisation_is_not_made_in_the_others(tmp_path, out):
    case = case_of("ensembles/first-realisation-shuts-all", tmp_path)
    (plan := case / "plan.csv").write_text("day,PRO-2\n0,40\n")
    result = pipeline.run(case / "study.toml", out, controls=plan, budget=1, engine="native")
    assert any("The realisations' schedules differ" in one for one in result["warnings"])
    for number, deck in enumerate(decks_of(case)):
        model = deck.read_text().split("SCHEDULE\n")[0]
        schedule = (out / f"best/realization-{number}/schedule.inc").read_text()
        deck.write_text(f"{model}SCHEDULE\n{schedule}")
        summary = plain_summary(deck)
        days, rates = summary.numpy_vector("TIME"), summary.numpy_vector("WLPR:PRO-2")
        expected = [0 if number == 0 and 400 < day <= 1000 else 40 for day in days]
        assert rates == pytest.approx(expected, abs=1e-3)
        assert plain_npv(deck, 1600, 8) == pytest.approx(
            result["realizations"]["after"]["npv"][f"realization-{number}"], rel=1e-4
        )


@pytest.mark.long
def test_a_store_serves_studies_that_list_the_realisations_in_either_order(tmp_path):
    case = case_of("ensembles/ensemble-order-refused", tmp_path)
    study, decks = case / "study.toml", [str(deck.relative_to(case)) for deck in decks_of(case)]
    append(study, f'{QUICK}\nstore = "store.sqlite"')
    first = pipeline.simulate(study)
    edit(study, '"realization-*/pred/eclipse/model/FC-*.DATA"', str(decks[::-1]))
    for name, totals in pipeline.simulate(study)["wells"].items():
        assert totals == pytest.approx(first["wells"][name])
    runs = [pipeline.run(study, tmp_path / "second", budget=2)]
    edit(study, str(decks[::-1]), str(decks))
    runs.append(pipeline.run(study, tmp_path / "first", budget=2))
    assert runs[0]["npv"] == pytest.approx(runs[1]["npv"], rel=1e-6)


def test_a_well_that_one_realisation_lacks_is_named(tmp_path):
    case = case_of("ensembles/ensemble-order-refused", tmp_path)
    edit(decks_of(case)[1], "'PRO-4'", "'PRO-5'")
    said = wellopt("check", case / "study.toml", code=2).stderr
    assert "realization-0 has the well PRO-4, but realization-1 does not" in said


def test_targets_that_differ_between_the_decks_are_warned_of(tmp_path):
    case = case_of("ensembles/first-realisation-shuts-all", tmp_path)
    edit(decks_of(case)[1], "3* 70", "3* 80")
    warning = problem_of(case / "study.toml").warnings[0]
    assert warning.endswith("the initial plan has 70, where the deck of realization-1 has 80.")


def test_a_sum_holds_with_the_wells_that_each_realisation_runs(tmp_path, out):
    case = case_of("ensembles/first-realisation-shuts-all", tmp_path)
    append(case / "study.toml", '[[constraints]]\nwells = "PRO-*"\nmin = 240\nmax = 280')
    result = pipeline.run(case / "study.toml", out, budget=3, engine="native")
    assert result["baseline"] is None
    for row in rows_of(out / "controls_by_date.csv"):
        date, first, second, *others = row.values()
        in_all = sum(map(float, (first, second, *others)))
        without_second = in_all - float(second) * ("2031-02-05" <= date < "2032-09-27")
        assert 240 <= round(without_second, 6) <= round(in_all, 6) <= 280


@pytest.mark.parametrize("name", ["ab", "ba"])
def test_a_reopening_is_warned_of_whichever_realisation_comes_first(tmp_path, name):
    case = case_of("ensembles/reopening-unwarned-in-ensemble", tmp_path)
    warnings = pipeline.simulate(case / f"{name}.toml", controls=case / "plan.csv")["warnings"]
    assert any("tries P-SOUTH again, past its economic limit" in one for one in warnings)


def test_a_realisation_that_cannot_be_read_is_set_aside_as_min_success_allows(tmp_path, out):
    case = case_of("ensembles/ensemble-order-refused", tmp_path)
    study, (broken, whole) = case / "study.toml", decks_of(case)
    edit(broken, "SOLUTION\n", "SOLUTION\nRESTART\n 'HISTORY' 2 /\n")
    assert "Realisation realization-0: " in wellopt("check", study, code=2).stderr
    edit(study, "[realizations]", "[realizations]\nmin_success = 1")
    append(study, QUICK)
    result = pipeline.run(study, out, budget=1, engine="native")
    assert result["npv"] == pytest.approx(plain_npv(whole, 960, 8), rel=1e-4)
    assert result["ensemble"]["set_aside"] == ["realization-0"]
    (warning,) = (one for one in result["warnings"] if "realization-0" in one)
    assert "cannot be read, and is set aside" in warning
    assert "HISTORY" in warning


def test_simulate_repeats_a_runs_npv_and_says_which_realisations_it_covers(tmp_path, out):
    study = case_of("ensembles/simulate-counts-set-aside", tmp_path) / "study.toml"
    result = pipeline.run(study, out)
    assert result["ensemble"]["set_aside"] == ["realization-1"]
    again = pipeline.simulate(study, controls=out / "controls.csv")
    assert again["npv"] == pytest.approx(result["npv"], rel=1e-5)
    assert "The NPV covers 1 of the 2 realisations: realization-0." in again["warnings"][-1]
    on_all = pipeline.simulate(study, controls=shutil.copy(out / "controls.csv", tmp_path))
    assert "The NPV covers 2 of the 2 realisations" in on_all["warnings"][-1]


def with_schedules(study, *schedules):
    for number, schedule in enumerate(schedules):
        study.with_name(f"R{number}.DATA").write_text(f"{MODEL}SCHEDULE\n{schedule}")
    edit(study, 'deck = "QUICKSTART.DATA"', "")
    append(study, '[realizations]\ndecks = "R?.DATA"')
    return sorted(study.parent.glob("R?.DATA"))


def test_each_deck_pays_for_its_own_changes_of_target(study):
    changes = "TSTEP\n 960 /\nWELTARG\n 'PRO-*' LRAT 50 /\n/\nTSTEP\n 8*120 /\n"
    decks = with_schedules(
        study, f"{WELLS}TSTEP\n 16*120 /\n", WELLS + changes.replace("960", "8*120")
    )
    edit(study, "oil = 400", "oil = 400\ncontrol_change_cost = 1e5")
    found = pipeline.simulate(study, baseline="deck", engine="native")["realizations"]["npv"]
    assert found["R0"] == pytest.approx(plain_npv(decks[0], 1920, 16), rel=1e-5)
    paid = plain_npv(decks[1], 1920, 16) - found["R1"]
    assert paid == pytest.approx(4e5 / 1.1 ** (960 / 365), rel=0.04)


def test_the_horizon_starts_after_the_longest_history(study):
    history = WELLS.split("WCONPROD")[0] + "WCONHIST\n 'PRO-*' OPEN ORAT 30 /\n/\nTSTEP\n {} /\n"
    forecast = WELLS[WELLS.index("WCONPROD") :] + "TSTEP\n 900 /\n"
    with_schedules(study, *(history.format(days) + forecast for days in (120, 480)))
    assert f"{problem_of(study).grid.start:%Y-%m-%d}" == "2031-04-26"


def test_a_pattern_of_vectors_must_mean_the_same_wells_in_all(study):
    fifth = "WELSPECS\n 'PRO-5' 'G' 5 5 1* OIL /\n/\nTSTEP\n 10 /\n"
    with_schedules(study, *(f"{WELLS}TSTEP\n {days} /\n{fifth}" for days in (3000, 120)))
    append(study, '[[constraints]]\nresult = "WLPR:PRO*"\nmax = 100')
    with pytest.raises(pipeline.InputError, match="covers WLPR:PRO-5 in only one of R0 and R1"):
        problem_of(study)


def test_a_schedule_that_is_set_aside_but_shaped_the_plan_is_named(study, out):
    fails = WELLS.replace("3* 60", "3* 20") + "TSTEP\n 120 /\nWELOPEN\n 'NONE' /\n/\n"
    with_schedules(study, fails, WELLS)
    append(study, f"min_success = 1\n{QUICK}")
    warnings = pipeline.run(study, out, budget=1, engine="native")["warnings"]
    assert any(one.startswith("Realisation R0: set aside, but with a schedule") for one in warnings)
