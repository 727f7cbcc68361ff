"""The coarse deck beside the full one, both under plain Flow."""

import re

import numpy as np
import pytest
from resdata.resfile import ResdataFile
from support import (
    GRID_STEPPING,
    MODEL,
    OWN_SCHEDULE,
    WELLS,
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    public_deck,
    totals_of,
)

from benchmarks.fields import study_of
from pipeline.evaluation.coarse_model import build_coarse_model
from pipeline.runs.kept_deck import KeptDeck

IN_PLACE = ("FOIP", "FWIP", "FGIP")
NO_INJECTION = OWN_SCHEDULE.replace("WATER OPEN BHP", "WATER SHUT BHP")
AQUIFER_SIZES = "AQUDIMS\n 2 40 1 36 2 40 /\nUNIFOUT"
FETKOVICH = "AQUFETP\n 1 2200 220 3e7 1e-4 8 1 /\n/\nAQUANCON\n 1 1 1 1 16 1 1 I- /\n/\n"
NUMERICAL = (
    "AQUNUM\n 1 1 16 1 4e4 3e3 0.25 400 2204 220 /\n/\nAQUCON\n 1 1 1 1 14 1 1 I- /\n/\nPROPS"
)


def both_decks(study, folder):
    """The full and the coarse deck with the initial plan, and the coarse model."""
    problem = problem_of(study)
    with evaluating(problem, folder) as evaluator:
        model, spec = build_coarse_model(problem, evaluator.simulator), evaluator.simulator.spec
    kept = KeptDeck(problem, folder / "full"), KeptDeck(model.problem, folder / "coarse")
    for one in kept:
        one.render(problem.initial, spec)
    return [one.files(".DATA")[0] for one in kept], model


def contents(deck, engine):
    """Pore volume, active cells and fluids in place, after a moment with no wells."""
    model = re.split(r"(?m)^SUMMARY", deck.read_text("latin-1"))[0].replace(
        "\nGRID\n", "\nGRID\nINIT\n"
    )
    deck.write_text("\n".join([model, "SUMMARY", *IN_PLACE, "SCHEDULE\nTSTEP\n 0.001 /\n"]))
    summary = plain_flow(deck, engine=engine)
    volumes = np.array(ResdataFile(str(deck.with_suffix(".INIT")))["PORV"][0], dtype=float)
    fluids = [summary.last_value(name) for name in IN_PLACE]
    return (volumes > 0).sum(), [volumes.sum(), *fluids]


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("punq_s3", "embedded"),
        ("spe9", "embedded"),
        ("egg", "native"),
        pytest.param("drogon", "embedded", marks=pytest.mark.slow),
    ],
)
def test_it_holds_what_the_full_deck_holds(name, engine, tmp_path):
    public_deck(name)
    decks, model = both_decks(study_of(name, tmp_path), tmp_path)
    (cells, full), (blocks, coarse) = (contents(deck, engine) for deck in decks)
    print(name, cells, blocks, np.divide(coarse, np.maximum(full, 1)) - 1)
    assert (cells, blocks) == (model.cells, model.blocks)
    assert blocks < cells / 8
    assert min(full[:3]) > 1e4
    assert coarse == pytest.approx(full, rel=0.02)


@pytest.mark.parametrize(
    "model",
    [MODEL + FETKOVICH, MODEL.replace("PROPS", NUMERICAL)],
    ids=["analytic", "numerical"],
)
def test_an_aquifer_still_drives_the_field(model, study, tmp_path):
    deck, oil = study.parent / "QUICKSTART.DATA", []
    for text in (MODEL, model):
        text = text.replace("UNIFOUT", AQUIFER_SIZES)
        deck.write_text(f"{text}SUMMARY\nFOPT\nSCHEDULE\n{NO_INJECTION}")
        oil.append(totals_of(plain_flow(deck, *GRID_STEPPING))["FOPT"])
    coarse = both_decks(study, tmp_path)[0][1]
    assert oil[1] > 3 * oil[0]
    assert totals_of(plain_flow(coarse, *GRID_STEPPING))["FOPT"] == pytest.approx(oil[1], rel=0.1)


def test_a_sealing_fault_still_seals(study, tmp_path):
    fault = "FAULTS\n F 15 15 1 16 1 1 X /\n/\nMULTFLT\n F 0 /\n/\nPROPS"
    edit(study.parent / "QUICKSTART.DATA", "PROPS", fault)
    edit(study.parent / "QUICKSTART.DATA", "UNIFOUT", "FAULTDIM\n 1 /\nUNIFOUT")
    full, coarse = (plain_flow(deck, *GRID_STEPPING) for deck in both_decks(study, tmp_path)[0])
    cut_off = [sum(one.last_value(f"WOPT:PRO-{n}") for n in (1, 2)) for one in (full, coarse)]
    assert cut_off[0] < 0.1 * full.last_value("FOPT")
    assert cut_off[1] == pytest.approx(cut_off[0], rel=0.02)


def test_a_restart_gives_it_the_flooded_state(study, tmp_path):
    base, summary = study.parent / "BASE.DATA", "SUMMARY\nFOPT\nFWPT\nSCHEDULE\n"
    model = MODEL.replace("UNIFOUT", "UNIFIN\nUNIFOUT")
    steps = f"RPTRST\n BASIC=2 /\n{WELLS}TSTEP\n 16*120 /\n"
    base.write_text(model + summary + steps)
    whole = totals_of(plain_flow(base, *GRID_STEPPING), since=960)
    restarted = f"{model.split('EQUIL')[0]}RESTART\n BASE 8 /\n{summary}SKIPREST\n{steps}"
    (study.parent / "QUICKSTART.DATA").write_text(restarted)
    edit(study, "days = 1920\nreport_steps = 16", "days = 960\nreport_steps = 8")
    coarse = both_decks(study, tmp_path)[1].problem
    with evaluating(coarse, tmp_path) as evaluator:
        oil, _, water, *_ = evaluator.baselines()[0].valuation.totals.values()
    assert whole["FWPT"] > whole["FOPT"]
    assert (oil, water) == pytest.approx((whole["FOPT"], whole["FWPT"]), rel=0.15)


def test_a_cell_that_the_study_limits_is_in_the_coarse_model(study, tmp_path):
    cells = "5,8,1", "6,8,1", "5,9,1"
    for cell in cells:
        append(study, f'[[constraints]]\nresult = "BPR:{cell}"\nmax = 1')
    _, model = both_decks(study, tmp_path)
    pressures = []
    for problem in (problem_of(study), model.problem):
        with evaluating(problem, tmp_path) as evaluator:
            pressures.append(evaluator([problem.initial])[0].excess)
    assert pressures[1] == pytest.approx(pressures[0], rel=0.05)
