"""Ensembles of whole decks, laid out as ERT does."""

import shutil

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    MODEL,
    OWN_SCHEDULE,
    edit,
    plain_flow,
    problem_of,
    public_deck,
    quickstart_npv,
    result_of,
    wellopt,
)

import pipeline
from pipeline.runs.init import write_study

PATTERN = "realization-*/iter-0/model/Q-*.DATA"
NAMES = ["realization-0", "realization-2", "realization-10"]


@pytest.fixture
def ensemble(study):
    for name, porosity in zip(NAMES, (0.12, 0.22, 0.3), strict=True):
        (folder := study.parent / name / "iter-0/model").mkdir(parents=True)
        (folder.parent / "perm.inc").write_text("PERMX\n 320*180 /\n")
        model = MODEL.replace("0.22", str(porosity)).replace(
            "PERMX\n 320*180 /", "INCLUDE\n '../perm.inc' /"
        )
        text = f"{model}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{OWN_SCHEDULE}"
        (folder / f"Q-{name.split('-')[1]}.DATA").write_text(text)
    edit(study, 'deck = "QUICKSTART.DATA"', f'realizations.decks = "{PATTERN}"')
    return study


def npv_of(deck):
    return quickstart_npv(plain_flow(deck, *GRID_STEPPING), np.arange(17) * 120)


@pytest.mark.long
def test_a_run_values_each_deck_and_leaves_an_ensemble(ensemble, out, tmp_path):
    (ensemble.parent / "realization-5/iter-0").mkdir(parents=True)
    edit(ensemble, "seed = 1", "[simulator]\ncheck_gain = false")
    said = wellopt("run", ensemble, "--out", out, "--budget", 2).stderr
    assert "from 2 plans on 3 realisations" in said
    result = result_of(out)
    before, after = (result["realizations"][when]["npv"] for when in ("before", "after"))
    assert list(before) == NAMES
    assert any("realization-5 is left out" in warning for warning in result["warnings"])
    own = ensemble.parent / "realization-10/iter-0/model/Q-10.DATA"
    moved = shutil.move(out / "best", tmp_path / "moved")
    assert before["realization-10"] == pytest.approx(npv_of(own), rel=1e-3)
    assert after["realization-2"] == pytest.approx(
        npv_of(moved / "realization-2/Q_2.DATA"), rel=1e-3
    )
    assert len(list(moved.rglob("*perm.inc"))) == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("METRIC", "FIELD", "realization-2 has FIELD units, but realization-0 has METRIC"),
        ("JAN 2030", "FEB 2030", "realization-2 starts on 2030-02-01"),
    ],
)
def test_decks_that_differ_are_refused(ensemble, old, new, cause):
    edit(ensemble.parent / "realization-2/iter-0/model/Q-2.DATA", old, new)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(ensemble)


def test_a_pattern_must_match_one_deck_in_each_folder(ensemble):
    (ensemble.parent / "realization-2/iter-0/model/Q-OLD.DATA").touch()
    with pytest.raises(pipeline.InputError, match="realization-2 has more than one deck"):
        problem_of(ensemble)
    edit(ensemble, "Q-*", "R-*")
    assert "realizations.decks: there is no file" in wellopt("check", ensemble, code=2).stderr


@pytest.mark.parametrize("form", ["folder", "pattern", "expanded", "some"])
def test_init_takes_an_ensemble(ensemble, form):
    home = ensemble.parent
    for name in NAMES if form == "folder" else []:
        history = MODEL + "SCHEDULE\n" + OWN_SCHEDULE.replace("16*120", "120")
        (home / name / "iter-0/model/Z_HISTORY.DATA").write_text(history)
    decks = sorted(home.glob(PATTERN))
    given = {"folder": [home], "pattern": [home / PATTERN], "expanded": decks, "some": decks[::2]}
    write_study(given[form], written := home / "new.toml")
    assert (f'decks = "{PATTERN}"' in written.read_text()) == (form != "some")
    assert [one.name for one in problem_of(written).realizations] == NAMES[: 3 - (form == "some")]


@pytest.mark.parametrize("name", ["Q-{own}", "Q-{next}", "Q_R{own}_V2"])
def test_init_finds_all_decks_of_a_folder_and_no_stray_one(ensemble, name):
    decks = [
        deck.rename(deck.with_stem(name.format(own=deck.stem[2:], next=int(deck.stem[2:]) + 1)))
        for deck in sorted(ensemble.parent.glob(PATTERN))
    ]
    shutil.copy(decks[-1], decks[-1].with_stem("TEST"))
    shutil.copytree(decks[0].parents[1], decks[0].parents[2] / "iter-1")
    write_study(ensemble.parent, written := ensemble.with_name("new.toml"))
    assert {one.deck.path for one in problem_of(written).realizations} == set(decks)


@pytest.mark.slow
def test_init_finds_drogons_forecasts(tmp_path):
    wellopt("init", public_deck("drogon"), cwd=tmp_path)
    assert "FORECAST-*.DATA" in (tmp_path / "study.toml").read_text()
    assert "realization-4, weight 0.2" in wellopt("check", tmp_path / "study.toml").stdout
