"""`wellopt init`: which decks it takes, and the bounds and limits that it writes."""

import shutil
import tomllib

import pytest
from support import (
    GRID_STEPPING,
    HEADER,
    MODEL,
    OWN_SCHEDULE,
    WELLS,
    append,
    edit,
    plain_flow,
    problem_of,
    totals_of,
    wellopt,
)

import pipeline
from pipeline.runs.check import check_study
from pipeline.runs.init import write_study

COMPLETIONS = WELLS.split("WCONINJE")[0]
HISTORY = (
    f"{COMPLETIONS}WCONINJH\n 'INJ-*' WATER OPEN 140 /\n/\n"
    "WCONHIST\n 'PRO-*' OPEN LRAT 60 0 0 /\n/\nTSTEP\n 2*120 /\n"
)
EQUIL = "EQUIL\n 2200 220 2600 0 /"
SHORT = OWN_SCHEDULE.replace("16*120", "2*120")
UNREADABLE = MODEL.replace(EQUIL, "RESTART\n 'GONE' 2 /")


def write_deck(path, schedule=OWN_SCHEDULE, model=MODEL):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{model}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{schedule}")
    return path


def write_set(home, folder, numbers, **content):
    paths = (home / f"realization-{n}/{folder}/model/FIELD-{n}.DATA" for n in numbers)
    return [write_deck(path, **content) for path in paths]


def checked_study(source):
    """What `init` writes for a deck or a folder, once `check` has accepted it."""
    study = (source if source.is_dir() else source.parent) / "study.toml"
    write_study(source, study)
    check_study(study, None)
    return study


def wells_of(study):
    return tomllib.loads(study.read_text())["wells"]


def decks_of(study):
    return [one.deck.path for one in problem_of(study).realizations]


def producers(record, then=""):
    return f"{WELLS}{then}WCONPROD\n {record} /\n/\nTSTEP\n 4*120 /\n"


def test_a_broken_first_deck_is_named_and_does_not_hide_the_forecast(tmp_path):
    write_set(tmp_path, "iter-3", (0, 1, 4), schedule=SHORT)
    write_set(tmp_path, "pred", [0], model=UNREADABLE)
    forecasts = write_set(tmp_path, "pred", (1, 4))
    said = wellopt("init", ".", cwd=tmp_path).stderr
    study = tmp_path / "study.toml"
    assert decks_of(study) == forecasts
    check_study(study, None)
    for text in (said, study.read_text()):
        assert "Left out realization-0/pred/model/FIELD-0.DATA, line" in text
        assert "there is no file 'GONE.X0002'" in text
        assert "over realization-*/iter-3/model/FIELD-*.DATA (3 decks): it ends earlier" in text


@pytest.mark.parametrize(
    ("reached", "taken", "reason"),
    [
        (range(6), "iter-10", "iter-9/model/FIELD-*.DATA (6 decks): it ends on the same date"),
        ((0, 2, 5), "iter-10", "is not the last iteration"),
        ((3, 4), "iter-9", "iter-10/model/FIELD-*.DATA (2 decks): too few realisations have it"),
    ],
)
def test_the_last_iteration_is_taken_if_half_reached_it(tmp_path, caplog, reached, taken, reason):
    sets = {"iter-9": range(6), "iter-10": reached, "old": range(6)}
    decks = {name: write_set(tmp_path, name, numbers) for name, numbers in sets.items()}
    study = checked_study(tmp_path)
    assert decks_of(study) == decks[taken]
    assert f'decks = "realization-*/{taken}/model/FIELD-*.DATA"  # GUESS' in study.read_text()
    for text in (caplog.text, study.read_text()):
        assert reason in text
        assert text.count("Passed over") == 2


@pytest.mark.parametrize("broken", [3, 4])
def test_a_set_that_is_mostly_unreadable_is_passed_over_with_the_cause(tmp_path, broken):
    histories = write_set(tmp_path, "iter-0", range(4), schedule=SHORT)
    write_set(tmp_path, "pred", range(4))
    write_set(tmp_path, "pred", range(broken), model=UNREADABLE)
    study = checked_study(tmp_path)
    assert decks_of(study) == histories
    assert f"(4 decks): {broken} decks cannot be used" in study.read_text()
    assert "no file 'GONE.X0002'" in study.read_text()


def test_an_ensemble_with_no_readable_deck_is_refused(tmp_path):
    write_set(tmp_path, "pred", range(2), model=UNREADABLE)
    with pytest.raises(pipeline.InputError, match=r"none of the decks can be read.*GONE"):
        write_study(tmp_path, tmp_path / "study.toml")
    assert not (tmp_path / "study.toml").exists()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("METRIC", "FIELD", "it has FIELD units, but the others have METRIC units"),
        ("JAN 2030", "FEB 2030", "it has the start date 2030-02-01"),
        ("PRO-4", "PRO-5", "it has the wells INJ-1, INJ-2, PRO-1, PRO-2, PRO-3, PRO-5"),
    ],
)
def test_a_deck_unlike_the_others_is_left_out(tmp_path, old, new, reason):
    odd, *others = write_set(tmp_path, "pred", range(3))
    edit(odd, old, new)
    study = checked_study(tmp_path)
    assert decks_of(study) == others
    assert f"Left out {odd}: {reason}" in study.read_text()


def test_a_line_break_in_a_name_stays_within_its_comment(tmp_path):
    decks = write_set(tmp_path, "pred", range(2))
    write_set(tmp_path, "a\nmin_success = 1\n#", range(2), schedule=SHORT)
    study = checked_study(tmp_path)
    assert decks_of(study) == decks
    assert list(tomllib.loads(study.read_text())["realizations"]) == ["decks"]


def test_the_bounds_hold_the_targets_of_every_realisation(tmp_path):
    last = write_set(tmp_path, "pred", range(2))[-1]
    edit(last, "3* 60", "3* 150")
    edit(last, "2* 260", "2* 280")
    wells = wells_of(checked_study(tmp_path))
    assert (wells["PRO-*"]["max"], wells["INJ-*"]["max"]) == (300, 280)


@pytest.mark.parametrize(
    ("record", "mode", "bounds"),
    [
        ("LRAT 3* 3999.99988 1* 120", "LRAT", (0, 8000)),
        ("LRAT 3* 4000.00024 1* 120", "LRAT", (0, 8000)),
        ("ORAT 794.936474 4* 120", "ORAT", (0, 1590)),
        ("BHP 3* 7999.99976 1* 120", "LRAT", (0, 8000)),
        ("BHP 3* 1234 1* 120", "LRAT", (0, 1234)),
        ("BHP 3* 158.987295 1* 120", "LRAT", (0, 159)),
        ("BHP 5* 68.9475729", "BHP", (68.94, 220)),
        ("BHP 2* 5000 2* 120", "BHP", (120, 220)),  # The deck has no gas to cap.
    ],
)
def test_bounds_have_few_digits_and_hold_the_decks_target(tmp_path, record, mode, bounds):
    study = checked_study(write_deck(tmp_path / "Q.DATA", producers(f"'PRO-*' OPEN {record}")))
    well = wells_of(study)["PRO-*"]
    assert (well["mode"], (well["min"], well["max"])) == (mode, bounds)


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ("GRUP 3* WULIQ 1* 120", "a UDQ caps their rate"),
        ("BHP WULIQ 4* 120", "a UDQ caps their rate"),
        ("LRAT 1* WULIQ 1* 60 1* 120", "a UDQ caps their rate"),
        ("LRAT 3* WULIQ 1* 120", "a UDQ sets their target"),
        ("BHP 3* 60 1* WULIQ", "a UDQ sets their target"),
    ],
)
def test_a_well_on_a_udq_is_left_to_the_deck(tmp_path, record, reason):
    before = "UDQ\n ASSIGN WULIQ 80 /\n/\nGCONPROD\n 'G' LRAT 3* 220 RATE /\n/\n"
    deck = write_deck(tmp_path / "Q.DATA", producers(f"'PRO-1' OPEN {record}", before))
    study = checked_study(deck)
    targeted = [key for key, table in wells_of(study).items() if "mode" in table]
    assert targeted == ["INJ-*", "PRO-2", "PRO-3", "PRO-4"]
    assert list(wells_of(study)["PRO-1"]) == ["water_cut_limit"]
    assert f"# Left to the deck, as {reason}: PRO-1\n" in study.read_text()
    if record.startswith("GRUP"):
        edit(study, "report_steps = 32", "report_steps = 4")
        edit(study, "max_steps = 8", "max_steps = 4")
        expected = totals_of(plain_flow(deck, *GRID_STEPPING))
        found = pipeline.simulate(study, engine="native")["totals"]
        assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3, abs=1)


def pressures_with_producers_shut(study):
    """The highest injector pressure in plain Flow, when the plan only injects."""
    plan, out = study.with_name("plan.csv"), study.with_name("run")
    rows = [f"PRO-{n},0,3650,LRAT,0" for n in (1, 2, 3, 4)] + ["INJ-1,0,3650,RATE,280"]
    plan.write_text(HEADER + "\n".join(rows))
    edit(study, "report_steps = 32", "report_steps = 4")
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, "[simulator]\ncheck_gain = false")
    pipeline.run(study, out, controls=plan, budget=1, engine="native")
    summary = plain_flow(out / "initial/Q.DATA", *GRID_STEPPING)
    return summary.numpy_vector("WBHP:INJ-1")[summary.numpy_vector("TIME") > 240]


def test_a_history_gets_pressure_limits_that_flow_keeps(tmp_path):
    study = checked_study(write_deck(tmp_path / "Q.DATA", HISTORY))
    assert "\nbhp_limit = 330  # GUESS" in study.read_text()
    assert "\nbhp_limit = 66  # GUESS" in study.read_text()
    assert pressures_with_producers_shut(study).max() == pytest.approx(330, rel=1e-3)


CELLS = "SWAT\n 320*0.2 /\nPRESSURE\n 300*100\n 20*120 /"


@pytest.mark.parametrize(
    ("changes", "limits", "source"),
    [
        ({"METRIC": "FIELD", " 220 2600": " 4800 2600"}, (7200, 1400), "EQUIL"),
        (
            {"EQLDIMS\n/": "EQLDIMS\n 2 /", "2600 0 /": "2600 0 /\n 2200 400 2600 0 /"},
            (600, 66),
            "EQUIL",
        ),
        ({EQUIL: CELLS}, (180, 30), "PRESSURE"),
        ({EQUIL: "INCLUDE\n 'CELLS.INC' /"}, (180, 30), "PRESSURE"),
        ({EQUIL: "SWAT\n 320*0.2 /"}, (330, 66), "the reference pressures in PROPS"),
        ({EQUIL: "SWAT\n 320*0.2 /", "\n 220 ": "\n 1 "}, (300, 61), "a typical reservoir"),
    ],
)
def test_the_limits_suit_the_initial_pressure_and_units(tmp_path, changes, limits, source):
    deck = write_deck(tmp_path / "Q.DATA", HISTORY)
    (tmp_path / "CELLS.INC").write_text(CELLS)
    for old, new in changes.items():
        edit(deck, old, new)
    write_study(deck, study := tmp_path / "study.toml")
    assert tuple(well["bhp_limit"] for well in wells_of(study).values()) == limits
    assert f"({source}" in study.read_text()


def test_a_limit_that_the_deck_drops_is_held(tmp_path):
    schedule = producers("'PRO-*' OPEN LRAT 3* 60", then="TSTEP\n 120 /\n")
    wells = wells_of(checked_study(write_deck(tmp_path / "Q.DATA", schedule)))
    assert [well.get("bhp_limit") for well in wells.values()] == [None, 120]


@pytest.mark.parametrize("units", ["METRIC", "FIELD"])
def test_the_defaults_in_a_restart_file_are_no_limits(tmp_path, units):
    model = MODEL.replace("METRIC", units).replace("UNIFOUT", "UNIFOUT\nUNIFIN")
    rates = (
        f"{COMPLETIONS}WCONINJE\n 'INJ-*' WATER OPEN RATE 4 /\n/\n"
        "WCONPROD\n 'PRO-*' OPEN LRAT 3* 2 /\n/\nTSTEP\n 2*1 /\n"
    )
    plain_flow(write_deck(tmp_path / "BASE.DATA", rates, f"{model}RPTRST\n BASIC=2 /\n"))
    restarted = model.replace(EQUIL, "RESTART\n BASE 1 /")
    study = checked_study(write_deck(tmp_path / "Q.DATA", "TSTEP\n 4*120 /\n", restarted))
    found = [(well["max"], well["bhp_limit"]) for well in wells_of(study).values()]
    # The file's first state is a day after the start, when the wells have moved the pressure.
    assert found == [(8, pytest.approx(330, rel=0.15)), (4, pytest.approx(66, rel=0.15))]
    assert "(the restart file)" in study.read_text()


def test_a_schedule_with_too_many_events_gets_a_shorter_horizon(tmp_path):
    day = "WEFAC\n 'PRO-1' 0.9 /\n/\nTSTEP\n 1 /\n"
    write_study(write_deck(tmp_path / "Q.DATA", WELLS + day * 2100), study := tmp_path / "s.toml")
    assert 1960 < problem_of(study).grid.steps <= 2000
    assert "GUESS: up to 2035-10-02, the deck has more events" in study.read_text()


def test_a_study_that_cannot_run_is_said_to_need_a_change(tmp_path, caplog):
    deck = write_deck(tmp_path / "realization-0/A.DATA")
    write_study([deck, shutil.copy(deck, deck.with_stem("B"))], tmp_path / "study.toml")
    assert "the study needs a change before it can run" in caplog.text
    assert "realization-0 has more than one deck" in caplog.text
