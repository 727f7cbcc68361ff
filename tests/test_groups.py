"""Group targets, against plain Flow on decks that say the same."""

import pytest
from support import WELLS, append, edit, problem_of, set_schedule
from test_decisions import RATES, npv_with, steps

import pipeline


@pytest.mark.parametrize(
    ("engine", "table", "keyword"),
    [
        (
            "embedded",
            '[groups.G]\nmode = "LRAT"\nvalue = 150',
            "GCONPROD\n G LRAT 3* 150 RATE /\n/\n",
        ),
        # Versions of Flow differ by over 1% in how they replace voidage.
        (
            "native",
            '[groups.field]\nmode = "VREP"\nvalue = 0.97',
            "GCONINJE\n FIELD WATER VREP 3* 0.97 /\n/\n",
        ),
    ],
)
def test_a_groups_target(study, engine, table, keyword):
    edit(study, f'[wells."PRO-*"]\n{RATES}', table)
    expected = npv_with(study, WELLS + keyword + steps(16))
    assert pipeline.simulate(study, engine=engine)["npv"] == pytest.approx(expected, rel=2e-3)


def test_a_group_that_starts_from_the_deck_keeps_its_text_and_then_its_other_limits(study):
    set_schedule(
        study, f"{WELLS}{steps(4)}GCONPROD\n G ORAT 90 70 2* RATE NO 5 OIL /\n/\n{steps(12)}"
    )
    edit(study, f'[wells."PRO-*"]\n{RATES}', f"[groups.G]\n{RATES.replace('LRAT', 'ORAT')}")
    problem = problem_of(study)
    assert problem.initial.tolist() == [[200] * 4 + [90] * 12]
    assert not problem.warnings
    assert not any(problem.case(0).controls(problem.initial))
    controls = problem.case(0).controls(problem.initial - 10)
    assert [step for step, text in enumerate(controls) if text] == [0, 4]
    assert "'G' 'ORAT' 80 70 1* 1* RATE NO 5 OIL /" in controls[4]


def test_a_groups_limit_with_an_action_of_its_own_stays(study):
    set_schedule(study, f"{WELLS}GCONPROD\n G ORAT 200 30 2* NONE YES 2* RATE /\n/\n{steps(16)}")
    edit(study, f'[wells."PRO-*"]\n{RATES}', '[groups.G]\nmode = "ORAT"\nvalue = 200')
    # Flow 2022.10 does not read that action.
    water = pipeline.simulate(study, engine="embedded")["totals"]["FWPT"]
    assert 0 < water <= 30 * 1920


def test_a_group_produces_to_a_target_and_replaces_its_voidage(study, tmp_path):
    table = '[[groups.FIELD]]\nMode = "{}"\nmin = 0\nmax = {}\n'.format
    edit(study, f'[wells."PRO-*"]\n{RATES}', table("LRAT", 400) + table("VREP", 2))
    (controls := tmp_path / "plan.csv").write_text("day,FIELD VREP,FIELD LRAT\n0,0.97,150\n")
    keywords = "GCONPROD\n FIELD LRAT 3* 150 RATE /\n/\nGCONINJE\n FIELD WATER VREP 3* 0.97 /\n/\n"
    found = pipeline.simulate(study, controls=controls, engine="native")["npv"]
    assert found == pytest.approx(npv_with(study, WELLS + keywords + steps(16)), rel=2e-3)


def test_a_group_is_held_to_its_max_where_a_sum_counts_it_and_else_named(study):
    edit(study, '[wells."PRO-*"]', "[groups.G]")
    assert any("Group G LRAT passed its max" in one for one in pipeline.simulate(study)["warnings"])
    append(study, '[[constraints]]\nwells = "G"\nmax = 300')
    totals = pipeline.simulate(study)["totals"]
    assert totals["FOPT"] + totals["FWPT"] == pytest.approx(200 * 1920, rel=1e-3)


def test_a_groups_udq_is_no_initial_target(study):
    udq = "UDQ\n ASSIGN FU_T 100 /\n/\nGCONPROD\n G LRAT 3* FU_T RATE /\n/\n"
    set_schedule(study, WELLS + udq + steps(16))
    edit(study, '[wells."PRO-*"]', "[groups.G]")
    with pytest.raises(pipeline.InputError, match="G at LRAT FU_T, which is no number"):
        problem_of(study)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (
            '[groups.GG]\nmode = "LRAT"\nvalue = 1',
            "groups.GG: the deck has no such group. Did you mean 'G'",
        ),
        ('[groups.G]\nmode = "GRAT"\nvalue = 1', "flow of gas; the deck has none"),
        (
            '[[groups.G]]\nmode = "LRAT"\nvalue = 1\n' * 2,
            r"line \d+: groups.G\[2\]: G has another target",
        ),
    ],
)
def test_a_bad_group_table_names_its_key(study, lines, cause):
    append(study, lines)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)
