"""Decks with barriers, aquifers, regions and switches, on which a coarse model can go wrong."""

from dataclasses import replace

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    MODEL,
    OWN_SCHEDULE,
    append,
    case_of,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    require_flow,
    wellopt,
)

import pipeline
from benchmarks.coarse import mixed_deck_row
from benchmarks.mixed_decks import SET_ASIDE
from pipeline.coarse.links import Linker, Links
from pipeline.evaluation.cash import Cash
from pipeline.evaluation.coarse_check import Mismatch, checked_coarse_model
from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model, coarse_obstacle
from pipeline.flow.job import Job
from pipeline.runs.kept_deck import KeptDeck

FACES = {
    "I-": "1 1 1 14 1 1",
    "I+": "20 20 1 14 1 1",
    "J-": "3 20 1 1 1 1",
    "J+": "3 20 16 16 1 1",
    "K-": "13 20 8 12 1 1",
    "K+": "13 20 8 12 1 1",
}


def both_summaries(study, folder, *requests):
    """By plain Flow, of the user's deck and of its coarse model. Only the newer Flow has gas."""
    deck = problem_of(study).deck
    engine = "embedded" if deck.has("GAS") else "native"
    if engine == "native":
        require_flow()
    asked = "\n".join(["SUMMARY"] * ("SUMMARY" not in deck.sections) + ["FOPT", *requests])
    edit(deck.path, "\nSCHEDULE\n", f"\n{asked}\nSCHEDULE\n")
    problem = problem_of(study, engine=engine)
    with evaluating(problem, folder) as evaluator:
        model = build_coarse_model(problem, evaluator.simulator)
        (kept := KeptDeck(model.problem, folder)).render(problem.initial, evaluator.simulator.spec)
    assert model.blocks < model.cells / 3
    paths = deck.path, kept.files(".DATA")[0]
    return [plain_flow(path, *GRID_STEPPING, engine=engine) for path in paths]


def checked(study, folder, spare=0, scaled=(1,)):
    """Against each realisation's volumes on the embedded engine, which may be `scaled`."""
    problem = problem_of(study, engine="embedded")
    with evaluating(problem, folder) as evaluator:
        jobs = [Job(case, problem.initial) for case in evaluator.cases]
        full = [outcome.volumes for outcome in evaluator.simulator.run(jobs)]
        for volumes, factor in zip(full, scaled, strict=True):
            volumes.field[0] *= factor
        return checked_coarse_model(problem, evaluator.simulator, full, True, spare), full


@pytest.mark.long
@pytest.mark.parametrize(
    ("study", "vector"),
    [
        ("aqucon-box/study.toml", "ANQT:1"),
        ("aquflux-coarse/study.toml", "AAQT:1"),
        ("fault-large/study.toml", None),
        ("fault-large/mid.toml", None),
        ("fault-large/zero.toml", None),
        ("nonnc/study.toml", None),
        ("numerical-aquifer-coarse/study.toml", "ANQT:1"),
        ("region-lost-in-coarse/study.toml", "RPR:2"),
        ("restart-aquifer/study.toml", None),
        ("rocknum/study.toml", None),
        ("thpresft/study.toml", None),
    ],
)
def test_the_coarse_oil_is_within_a_tenth(study, vector, tmp_path):
    name, file = study.split("/")
    folder = case_of(f"coarse/{name}", tmp_path)
    if (folder / "BASE.DATA").exists():
        plain_flow(folder / "BASE.DATA")
    requests = [vector.replace(":", "\n ") + " /"] if vector else []
    full, coarse = both_summaries(folder / file, tmp_path / "coarse", *requests)
    for key in filter(None, ["FOPT", vector]):
        assert coarse.last_value(key) == pytest.approx(full.last_value(key), rel=0.1)
        assert full.last_value(key) > 100


@pytest.mark.parametrize("name", ["thpresft", "thpresft-only"])
def test_a_faults_threshold_pressure_holds(name, tmp_path):
    result, (full,) = checked(case_of(f"coarse/{name}", tmp_path) / "study.toml", tmp_path)
    assert full.field[0].sum() == pytest.approx(106_407, rel=0.02)  # 168,000 without it.
    assert abs(result.worst.production) < 0.03
    assert result.model.blocks < 80


@pytest.mark.long
@pytest.mark.parametrize("face", FACES)
@pytest.mark.parametrize("case", ["numerical-aquifer-coarse", "aquflux-coarse"])
def test_an_aquifer_feeds_every_face(case, face, tmp_path):
    folder, key = case_of(f"coarse/{case}", tmp_path), "AAQT" if "flux" in case else "ANQT"
    own = "1 20 16 16 1 1 J+" if "flux" in case else "20 20 1 14 1 1 I+"
    edit(folder / "CASE.DATA", own, f"{FACES[face]} {face}")
    full, coarse = both_summaries(folder / "study.toml", tmp_path / "coarse", f"{key}\n 1 /")
    assert full.last_value(f"{key}:1") > 1e4
    assert coarse.last_value(f"{key}:1") == pytest.approx(full.last_value(f"{key}:1"), rel=0.1)


def test_a_fault_multiplier_on_the_first_day_leaves_it_a_coarse_model(tmp_path):
    """Flow 2022.10 aborts on this deck."""
    study = case_of("coarse/multflt-at-start", tmp_path) / "study.toml"
    assert abs(checked(study, tmp_path)[0].worst.production) < 0.1


@pytest.mark.parametrize(("face", "column"), [("X", 15), ("X-", 16)])
def test_a_fault_that_the_schedule_seals_on_its_first_day_is_sealed(face, column, study, tmp_path):
    model = MODEL.replace("UNIFOUT", "FAULTDIM\n 1 /\nUNIFOUT")
    model = model.replace("PROPS", f"FAULTS\n F1 {column} {column} 1 16 1 1 {face} /\n/\nPROPS")
    schedule = f"SCHEDULE\nMULTFLT\n 'F1' 0 /\n/\n{OWN_SCHEDULE}"
    (study.parent / "QUICKSTART.DATA").write_text(model + schedule)
    result, (full,) = checked(study, tmp_path)
    assert full.field[0].sum() == pytest.approx(107_000, rel=0.03)  # 168,000 if it were open.
    assert abs(result.worst.production) < 0.03
    assert result.model.blocks < 100


@pytest.mark.parametrize(
    "change", ["TSTEP\n 1 /\nMULTFLT\n F 0.5 /\n/", "MULTX\n 320*0.5 /"], ids=["later", "array"]
)
def test_other_changes_of_transmissibility_rule_it_out(change, study):
    append(study, "coarse = true")
    deck = study.parent / "QUICKSTART.DATA"
    edit(deck, "TSTEP", f"{change}\nTSTEP")
    edit(deck, "PROPS", "FAULTS\n F 15 15 1 16 1 1 X /\n/\nPROPS")
    edit(deck, "UNIFOUT", "FAULTDIM\n 1 /\nUNIFOUT")
    assert "no coarse model, as the deck has transmissibilities" in wellopt("check", study).stdout


def test_a_later_realisations_schedule_rules_it_out_too(study):
    append(study, 'coarse = true\n[realizations]\ndecks = ["QUICKSTART.DATA", "OTHER.DATA"]')
    edit(study, 'deck = "QUICKSTART.DATA"\n', "")
    other = (study.parent / "QUICKSTART.DATA").read_text()
    (study.parent / "OTHER.DATA").write_text(other.replace("TSTEP", "MULTX\n 320*0.5 /\nTSTEP"))
    assert "transmissibilities" in coarse_obstacle(problem_of(study))


def test_an_include_file_of_faults_may_end_with_endinc(tmp_path):
    folder = case_of("coarse/thpresft-only", tmp_path)
    faults = "FAULTS\n F 15 15 1 16 1 1 X /\n/\n"
    (folder / "FAULTS.INC").write_text(f"{faults}ENDINC\n")
    edit(folder / "CASE.DATA", faults, "INCLUDE\n FAULTS.INC /\n")
    assert abs(checked(folder / "study.toml", tmp_path)[0].worst.production) < 0.03


@pytest.mark.parametrize("aquifer", ["AQUFETP\n 1 2200 220 3e7 1e-4 8 1", "AQUFLUX\n 1 0.002"])
def test_an_aquifer_at_inner_faces_feeds_what_flow_feeds(aquifer, tmp_path):
    folder = case_of("coarse/aquflux-coarse", tmp_path)
    edit(folder / "CASE.DATA", "AQUFLUX\n 1 0.04", aquifer)
    edit(folder / "CASE.DATA", "1 20 16 16 1 1 J+", "1 20 1 16 1 1 I- 2* YES")
    result = checked(folder / "study.toml", tmp_path)[0]
    assert result.worst.wells < 0.1
    assert result.model.blocks < 100


def test_the_studys_own_revenues_count_in_the_check(study, tmp_path):
    edit(study, "oil = 400", "oil = 0\nrevenues = { FOPT = 400 }")
    (full,), problem = checked(study, tmp_path)[1], problem_of(study)
    other = replace(full, vectors=full.vectors * 1.5)
    assert Mismatch.between(other, full, Cash(problem)).field > 0.3


@pytest.mark.long
def test_a_model_that_is_off_is_refined(tmp_path):
    row = mixed_deck_row(116, tmp_path)
    assert abs(row.first_error) > 0.1 > abs(row.error)
    assert row.blocks > 2 * row.first_blocks


def test_a_model_that_stays_off_is_refused_unless_it_can_be_spared(study, tmp_path):
    append(study, '[realizations]\ndecks = ["QUICKSTART.DATA", "OTHER.DATA"]')
    edit(study, 'deck = "QUICKSTART.DATA"\n', "")
    other = (study.parent / "QUICKSTART.DATA").read_text().replace("320*0.22", "320*0.2")
    (study.parent / "OTHER.DATA").write_text(other)
    with pytest.raises(NoCoarseModelError, match=r"in 1 realisation.*its oil is [45]\d% too low"):
        checked(study, tmp_path, scaled=(1, 2))
    assert list(checked(study, tmp_path, spare=1, scaled=(1, 2))[0].off) == [1]


@pytest.mark.long
def test_a_run_goes_on_without_a_model_that_is_off_and_says_so(study, out, monkeypatch):
    class WithNoLinks(Linker):
        def __call__(self, blocks, wells):
            pairs = super().__call__(blocks, wells).pairs
            return Links(pairs, np.zeros(pairs.shape[1]))

    monkeypatch.setattr("pipeline.coarse.deck.Linker", WithNoLinks)
    append(study, "coarse = true\n[simulator]\ncheck_gain = false")
    result = pipeline.run(study, out, budget=8)
    assert result["coarse_model"] is None
    assert result["gain"] > 0
    assert any("no coarse model: it does not match the full deck" in w for w in result["warnings"])


@pytest.mark.slow
def test_nine_in_ten_generated_decks_are_within_a_tenth(tmp_path):
    rows = [mixed_deck_row(seed, tmp_path / str(seed)) for seed in SET_ASIDE]
    assert sum(abs(row.first_error) <= 0.1 for row in rows) >= 45
    assert all(row.error is None or abs(row.error) <= 0.1 for row in rows)
