"""Keywords that a Flow ignores or refuses, and the engine that `auto` then takes."""

import html
import re

import pytest
from support import WELLS, append, edit, require_flow, set_schedule, wellopt

import pipeline
from pipeline.flow import choose
from pipeline.runs.check import check_study

GECON = "GECON\n 'G' 70 /\n/\n"
CECON = "CECON\n 'PRO-*' 4* 0.8 2* CON /\n/\n"


@pytest.fixture
def deck(study):
    require_flow()
    return study.parent / "QUICKSTART.DATA"


def add_events(study, events):
    set_schedule(study, f"{WELLS}{events}TSTEP\n 16*120 /\n")


def quoted(warnings):
    return [found[1] for text in warnings if (found := re.search(r'says: "(.*)"', text))]


def test_an_ignored_keyword_is_in_every_result_stored_or_fresh(study, deck, tmp_path):
    add_events(study, GECON)
    edit(deck, "UNIFOUT", "ENDSCALE\n/\nUNIFOUT")  # This rules the embedded engine out.
    line = deck.read_text().splitlines().index("GECON") + 1
    (warning,) = [text for text in check_study(study, None)[1] if "says" in text]
    assert warning.startswith(f"{deck}, line {line}: Flow 20")
    assert quoted([warning]) == ["GECON: keyword not supported"]
    assert warning in pipeline.simulate(study, baseline="deck")["warnings"]
    append(study, "[simulator]\ncheck_gain = false")
    options = {"budget": 2, "store": tmp_path / "store.sqlite"}
    fresh, stored = (pipeline.run(study, tmp_path / name, **options) for name in ("a", "b"))
    assert warning in fresh["warnings"]
    assert fresh["warnings"] == stored["warnings"]
    page = pipeline.compare(study, tmp_path / "c", methods=["gps"], trials=1, **options)
    for path in (page, tmp_path / "b/report.html"):
        assert warning in html.unescape(path.read_text())


def test_a_keyword_that_one_flow_refuses_and_the_other_ignores(study, deck):
    add_events(study, CECON)
    result = pipeline.simulate(study)
    assert result["engine"] == "native"
    assert quoted(result["warnings"]) == ["CECON: keyword not supported"]


def test_an_item_on_which_only_the_later_flow_speaks(study, deck):
    add_events(study, "GCONPROD\n 'G' ORAT 1000 3* CON /\n/\n")
    (warning,) = [text for text in pipeline.simulate(study)["warnings"] if "says" in text]
    assert "may ignore" in warning
    assert "GCONPROD: invalid value 'CON' for item 7" in warning
    assert warning in check_study(study, None)[1]


def test_items_are_reported_and_printing_is_not(study, deck, engine):
    add_events(study, "WECON\n 'PRO-*' 2* 0.3 2* PLUG /\n/\nTUNING\n 1 10 /\n/\n/\n")
    switches = "NOECHO\nNSTACK\n 25 /\nNOINSPEC\nFULLIMP\nEQLOPTS\n QUIESC /\n"
    edit(deck, "UNIFOUT", f"{switches}UNIFOUT")
    edit(deck, "SCHEDULE\n", "SUMMARY\nWBP9\n/\nGPR\n/\nSCHEDULE\n")
    if engine == "embedded":
        append(study, '[simulator]\narguments = "--parsing-strictness=low"')
    item, workover = quoted(pipeline.simulate(study, engine=engine)["warnings"])
    assert item.startswith("EQLOPTS: invalid value 'QUIESC' for item 1. EQLOPTS(MOBILE")
    assert workover == "not supporting workover type PLUG"


def test_auto_gives_up_the_faster_engine_for_one_that_heeds_the_deck(study, deck, monkeypatch):
    monkeypatch.setattr(choose, "_TWO_PHASES_PAY", 1)
    assert "Engine:  native" in "\n".join(check_study(study, None)[0])
    add_events(study, GECON)
    result = pipeline.simulate(study)
    assert result["engine"] == "embedded"
    assert not quoted(result["warnings"])
    assert any("shut by a group's limit" in text for text in result["warnings"])


def test_auto_takes_an_engine_that_writes_the_studys_vectors(study, deck, monkeypatch):
    monkeypatch.setattr(choose, "_TWO_PHASES_PAY", 1)
    append(study, '[[constraints]]\nresult = "WBP9:PRO-1"\nmin = 1')
    assert "Engine:  embedded" in "\n".join(check_study(study, None)[0])
    with pytest.raises(pipeline.InputError, match="result: Flow does not write WBP9:PRO-1"):
        check_study(study, "native")


def test_a_request_of_the_decks_own_that_flow_leaves_out_is_no_fault(study, deck):
    edit(deck, "PORO\n", "ACTNUM\n 319*1 0 /\nPORO\n")
    edit(deck, "SCHEDULE\n", "SUMMARY\nBPR\n 20 16 1 /\n/\nSCHEDULE\n")
    append(study, '[[constraints]]\nresult = "BPR:1,1,1"\nmin = 1')
    assert pipeline.simulate(study)["feasible"]
    edit(study, "BPR:1,1,1", "BOSAT:20,16,1")
    with pytest.raises(pipeline.InputError, match="Flow does not write BOSAT:20,16,1"):
        check_study(study, None)


def test_an_engine_is_tried_with_the_decks_own_summary_section(study, deck, out):
    edit(deck, "SCHEDULE\n", "SUMMARY\nNARROW\nFOPT\nSCHEDULE\n")
    append(study, "[simulator]\ncheck_gain = false")
    assert "NARROW" in wellopt("check", study, "--engine", "embedded", code=2).stderr
    result = pipeline.run(study, out, budget=2)
    assert result["engine"] == "native"
    assert not quoted(result["warnings"])


def test_compare_warns_of_what_flow_says_at_the_start(study, deck, out):
    add_events(study, CECON)
    page = pipeline.compare(study, out, methods=["gps"], trials=1, budget=2)
    assert "CECON: keyword not supported" in page.read_text()
