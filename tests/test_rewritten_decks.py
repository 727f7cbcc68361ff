"""OPM's parser must find the same model in our rendered deck as in the user's."""

import os
import re
import shutil

import pytest
from deck_rewrites import rewritten
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser, action
from opm.io.schedule import Schedule
from random_schedules import RandomSchedule
from support import edit, problem_of

from pipeline.runs.init import write_study

LIKE_FLOW = [("*", action.throw)] + [
    (name, action.ignore) for name in ("PARSE_RANDOM_SLASH", "PARSE_LONG_KEYWORD")
]
OUTPUT_OR_TIME = re.compile(
    r"RPT.*|NOECHO|SAVE|MESSAGES|UNIFOUT|GRIDFILE|TSTEP|DATES|[FW][A-Z]{2}[TR]|WBHP"
)


def model_of(path):
    deck = Parser().parse(str(path), ParseContext(LIKE_FLOW))
    keywords, dates = [], 0
    for keyword in deck:
        dates += keyword.name in ("TSTEP", "DATES")
        if not OUTPUT_OR_TIME.fullmatch(keyword.name):
            keywords.append((dates, str(keyword)))
    return keywords, Schedule(deck, EclipseState(deck)).reportsteps


@pytest.mark.parametrize("seed", range(5 * int(os.environ.get("WELLOPT_SEEDS", 6))))
def test_the_rendered_deck_is_the_same_model(seed, tmp_path):
    clean = tmp_path / "CLEAN.DATA"
    clean.write_text(RandomSchedule(seed, cycles=True).text())
    problems = []
    for deck in (clean, rewritten(clean.read_text(), seed, tmp_path)):
        write_study(deck, study := tmp_path / f"{len(problems)}.toml")
        edit(study, "report_steps = 32", "report_steps = 12")
        edit(study, "max_steps = 8", "max_steps = 4")
        problems.append(problem_of(study))
    assert problems[1].wells == problems[0].wells
    assert (problems[1].initial == problems[0].initial).all()
    case = problems[1].case(0)
    (tmp_path / "include").mkdir()
    for name, file in case.files.items():
        shutil.copy(file.path, tmp_path / "include" / name)
    (tmp_path / "OURS.DATA").write_text(case.deck(problems[1].initial))
    assert model_of(tmp_path / "OURS.DATA") == model_of(deck)
