"""Studies of the public decks, for the benchmarks and the slow tests."""

import json
from pathlib import Path

from benchmarks.common import PUBLIC_DECKS
from pipeline.runs.example import copy_example
from pipeline.runs.init import write_study

_EGG = """
format_version = 2
deck = "{decks}/egg/EGG_MODEL_FLOW.DATA"
horizon = {{ days = 3600, report_steps = 16 }}
wells."INJECT*" = {{ mode = "RATE", min = 0, max = 79.5, initial = 25, bhp_limit = 420 }}
economics = {{ oil = 126, water_production = 19, water_injection = 5 }}
[optimizer]
max_steps = 8
"""
DROGONS_PRICES = """[economics]
oil = 440
gas = 0.4
water_production = 6.3
water_injection = 6.3
discount_rate = 0.08"""
_DROGON = """
format_version = 2
deck = "{decks}/drogon/realization-0/iter-0/eclipse/model/FORECAST-0.DATA"
horizon = {{ start = 2023-01-01, end = 2030-01-01, report_steps = 16 }}
wells."A[56]" = {{ mode = "RATE", min = 0, max = 8000, initial = "deck" }}
{prices}
[optimizer]
max_steps = 8
"""
_SPE9_GROUPS = """
format_version = 2
deck = "{decks}/spe9/SPE9_CP_GROUP_FIXED.DATA"
horizon = {{ days = 900, report_steps = 12 }}
groups.P = {{ mode = "ORAT", min = 0, max = 40000, initial = "deck" }}
constraints = [{{ result = "FPR", min = 2500 }}]
economics = {{ oil = 70, gas = 2, water_production = 5, water_injection = 3, discount_rate = 0.1 }}
[optimizer]
max_steps = 4
max_simulations = 16
"""
_STUDIES = {"egg": _EGG, "drogon": _DROGON, "spe9_groups": _SPE9_GROUPS}
EVERESTS_PLAN = """
well,date,value
A5,2024-04-29,8000
A5,2028-04-28,5465
A6,2024-08-28,6990
A6,2026-08-28,3179
A6,2028-08-27,0
"""
"""For Drogon, as read from the plots of the well-rate tutorial in equinor/everest-tutorials."""


def study_of(model: str, folder: Path) -> Path:
    """Writes it in `folder`. Its last section is [optimizer], so that keys can be added."""
    study, decks = folder / "study.toml", PUBLIC_DECKS.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    if model == "spe9":
        write_study(decks / "spe9/SPE9.DATA", study)
    elif model in _STUDIES:
        study.write_text(_STUDIES[model].format(decks=decks, prices=DROGONS_PRICES))
    else:
        text = copy_example(model, folder).read_text().split("[optimizer]")[0]
        text = text.replace("PUNQS3.DATA", str(decks / "punq_s3/PUNQS3.DATA"))
        study.write_text(f"{text}[optimizer]\nmax_steps = 8\n")
    return study


def egg_realization(folder: Path, number: int) -> Path:
    """With room for three plans on the full deck, and no check on a finer grid."""
    study = study_of("egg", folder)
    file = PUBLIC_DECKS.resolve() / f"egg/realizations/realization-{number}/PERM.INC"
    table = f'[realizations]\nreplace = "PERM.INC"\nfiles = ["{file}"]\n[optimizer]'
    settings = "max_simulations = 7\n[simulator]\ncheck_gain = false\n"
    study.write_text(study.read_text().replace("[optimizer]", table) + settings)
    return study


def egg_ensemble(folder: Path, first: int) -> Path:
    """As `study_of`, for ten realisations from the `first`."""
    study, home = study_of("egg", folder), PUBLIC_DECKS.resolve() / "egg/realizations"
    files = [f"{home}/realization-{number}/PERM.INC" for number in range(first, first + 10)]
    table = f'[realizations]\nreplace = "PERM.INC"\nfiles = {json.dumps(files)}\n[optimizer]'
    study.write_text(study.read_text().replace("[optimizer]", table))
    return study


def drogon_ensemble(folder: Path) -> Path:
    """As `study_of`, for all the realisations that are there."""
    study = study_of("drogon", folder)
    text = study.read_text().replace("deck = ", "realizations.decks = ", 1)
    study.write_text(text.replace("realization-0", "realization-*").replace("-0.DATA", "-*.DATA"))
    return study
