import numpy as np
import pytest
import resfo
from support import MODEL, WELLS, append, edit, plain_flow, problem_of, set_schedule

import pipeline
from pipeline import InputError
from pipeline.deck.scanner import STRAY_TEXT, scan
from pipeline.runs.init import write_study


def test_bare_words_in_data_are_not_keywords():
    text = (
        "TITLE\nGRID\nPROPS ==== junk\nINCLUDE\nEND\n/\nSKIP\nOIL\nENDSKIP\n"
        "wconprod -- why\nPORO\n 'OPEN' 2* 'a/b--c' / it's\n/\nEQUALS\nPERMX\n1 /\n/\nECHO\n"
    )
    keywords = list(scan(text, "deck"))
    assert [k.name for k in keywords] == ["TITLE", "PROPS", "INCLUDE", "WCONPROD", "EQUALS", "ECHO"]
    assert keywords[3].records == [["PORO", "'OPEN'", None, None, "'a/b--c'"]]


def test_names_and_titles_may_look_like_keywords():
    text = "TITLE\nSkip test\nGOPR\n GRID\n/\nRPTSCHED\n WELSPECS\n/\n 1 2 /\nECHO\n"
    names = [keyword.name for keyword in scan(text, "deck")]
    assert names == ["TITLE", "GOPR", "RPTSCHED", STRAY_TEXT, "ECHO"]


def test_a_unit_keyword_counts_wherever_it_stands(study):
    edit(study.with_name("QUICKSTART.DATA"), "GRID\n", "GRID\nFIELD\n")
    assert problem_of(study).units.name == "FIELD"


def test_a_large_array_in_the_deck_itself_reaches_flow(study, engine):
    expected = pipeline.simulate(study, engine=engine)["npv"]
    edit(study.with_name("QUICKSTART.DATA"), " 320*0.22 /", f" 0.22{' ' * 4000}\n" * 320 + "/")
    assert len(problem_of(study).case(0).head) < 10_000
    assert pipeline.simulate(study, engine=engine)["npv"] == expected


def test_a_stray_slash_does_not_hide_a_keyword():
    text = "OIL\nGAS /\nGRUPNET\n FIELD 20 /\n/\nDATES dd/mm/yy\n 1 JAN 2031 /\n/\n"
    assert [keyword.name for keyword in scan(text, "deck")] == ["OIL", "GAS", "GRUPNET", "DATES"]


def test_a_deck_as_people_keep_it_gives_the_same_npv(study, engine):
    expected = pipeline.simulate(study, engine=engine)["npv"]
    deck, parts = study.parent / "QUICKSTART.DATA", study.parent / "My Parts"
    parts.mkdir()
    (parts / "poro.inc").write_bytes(b"-- por\xf8sitet\r\nPORO\r\n\t320*0.22 / fin\r\n")
    (parts / "Outer.Inc").write_text("INCLUDE\n '$P/PORO.INC' /\n")
    (parts / "wells.sch").write_bytes(b"\xef\xbb\xbf" + WELLS.replace(" ", "\t").encode())
    edit(deck, WELLS, "INCLUDE\n'My Parts/wells.sch' /\n")
    edit(deck, "PORO\n 320*0.22 /", "include\n 'my parts\\outer.inc' / nested")
    edit(deck, "UNIFOUT", "FMTOUT\nPATHS\n 'P' 'My Parts' /\n/")
    deck.write_bytes(b"-- \xe5 la carte\r\n" + deck.read_bytes().replace(b"\n", b"\r\n"))
    before = {path: path.read_bytes() for path in study.parent.rglob("*") if path.is_file()}
    for folder in (parts, study.parent):
        folder.chmod(0o555)
    assert pipeline.simulate(study, engine=engine)["npv"] == expected
    assert {path: path.read_bytes() for path in study.parent.rglob("*") if path.is_file()} == before


def test_binary_inputs_reach_flow(study, engine):
    deck = study.parent / "QUICKSTART.DATA"
    expected = pipeline.simulate(study, engine=engine)["npv"]
    plain_flow(deck)
    resfo.write(study.parent / "poro.bin", [("PORO    ", np.full(320, 0.22, np.float32))])
    geometry = MODEL[MODEL.index("DX\n") : MODEL.index("PERMX\n")]
    edit(deck, geometry, "GDFILE\n 'QUICKSTART.EGRID' /\nIMPORT\n 'poro.bin' /\n")
    assert pipeline.simulate(study, engine=engine)["npv"] == pytest.approx(expected, rel=1e-4)


def test_a_large_include_stays_a_file(study):
    (study.parent / "poro.inc").write_text("PORO\n" + "0.22\n" * 320 + "/\n")
    edit(study.parent / "QUICKSTART.DATA", "PORO\n 320*0.22 /", "INCLUDE\n poro.inc /")
    problem = problem_of(study)
    (case,) = problem.cases()
    assert [file.path.name for file in case.files.values()] == ["poro.inc"]
    assert "0.22" not in case.deck(problem.initial)


def test_a_second_saturation_family_with_two_regions_takes_the_inert_gas(study):
    deck = study.parent / "QUICKSTART.DATA"
    swof = MODEL[MODEL.index("SWOF") : MODEL.index("SOLUTION")]
    edit(deck, "TABDIMS\n/", "TABDIMS\n 2 /")
    edit(
        deck,
        swof,
        "SWFN\n 0.2 0 0\n 0.5 0.15 0\n 1 0.9 0 /\n 0.3 0 0\n 0.6 0.2 0\n 1 1 0 /\n"
        "SOF2\n 0 0\n 0.2 0\n 0.5 0.2\n 0.8 1 /\n 0 0\n 0.2 0\n 0.7 0.9 /\n"
        "REGIONS\nSATNUM\n 160*1 160*2 /\n",
    )
    plain_flow(deck)
    embedded, native = (pipeline.simulate(study, engine=name) for name in ("embedded", "native"))
    assert embedded["totals"] == pytest.approx(native["totals"], rel=2e-3, abs=1e-3)


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("INCLUDE\n 'QUICKSTART.DATA' /\n", "cycle: QUICKSTART.DATA -> QUICKSTART.DATA"),
        ("INCLUDE\n 'gone.inc' /\n", "INCLUDE: there is no file 'gone.inc'"),
        ("INCLUDE\n '$X/a.inc' /\n", r"no PATHS keyword defines \$X"),
        ("INCLUDE\n '0.inc' /\n", "nested more than 32 deep"),
        ("DATES\n 31 FEB 2031 /\n/\n", "DATES: 31 FEB 2031 is not a date"),
        ("DATES\n 1 FEB 2011 /\n/\n", "does not move time forward"),
        ("TSTEP\n 999999999*1 /\n", "repeats more than"),
        ("RPTSCHED\n FIP\nWEFAC producers\n 'P*' 0.5 /\n/\n", "no closing slash before WEFAC"),
        ("WRFTPLT\n PRO-1 YES /\nWEFAC m3/d\n 'P*' 0.5 /\n/\n", "no closing slash before WEFAC"),
        ("UDQ\n ASSIGN FU_A 1 /\n/ x/y\nTSTEP\n 1 /\n", "no closing slash before TSTEP"),
        ("WCONPROD\n 'PRO-1' OPEN", "has no closing slash"),
    ],
)
def test_a_broken_deck_is_refused_with_its_line(study, schedule, message):
    for depth in range(40):
        (study.parent / f"{depth}.inc").write_text(f"INCLUDE\n '{depth + 1}.inc' /\n")
    set_schedule(study, WELLS + schedule)
    with pytest.raises(InputError, match=rf"line \d+: .*{message}"):
        problem_of(study)


@pytest.mark.parametrize(
    ("expression", "variables", "message"),
    [
        ("porosity", "", "'porosity' is undefined"),
        ("porosity", 'porosity = ""', "is empty or not finite"),
        ("porosity.__class__.__mro__", "porosity = 1", "unsafe"),
        ("1 +", "", r"j2, line \d+"),
    ],
)
def test_template_faults(study, expression, variables, message):
    deck = (study.parent / "QUICKSTART.DATA").rename(study.parent / "Q.DATA.j2")
    edit(deck, "0.22", f"{{{{ {expression} }}}}")
    edit(study, "QUICKSTART.DATA", deck.name)
    append(study, f"[variables]\n{variables}")
    with pytest.raises(InputError, match=message):
        problem_of(study)


def test_init_writes_a_short_study_that_reproduces_the_deck(study):
    own = study.parent / "own.toml"
    write_study(study.parent / "QUICKSTART.DATA", own)
    problem = problem_of(own)
    assert [well.mode for well in problem.wells] == ["BHP"] * 2 + ["LRAT"] * 4
    assert problem.initial[:, -1].tolist() == [260] * 2 + [60] * 4 + [1] * 4
    assert (problem.study.file.format_version, problem.grid.days[-1]) == (2, 1920)
    assert "oil = 440  # GUESS" in own.read_text()
    with pytest.raises(InputError, match="would be overwritten"):
        write_study(study.parent / "QUICKSTART.DATA", own)
