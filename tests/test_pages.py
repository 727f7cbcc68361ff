"""The report and the comparison, in a real browser."""

import json
import shutil

import numpy as np
import pytest
from support import HEADER, WELLS, append, edit, rows_of, set_schedule, wellopt

import pipeline
from pipeline.reporting.compare_tables import rounds


def captions_of(browser, page):
    """Open a page, check that it stands alone, and list its plots."""
    browser.get_log("performance")
    browser.get(page.as_uri())
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]
    assert browser.get_log("browser") == []
    figures = browser.find_elements("tag name", "figure")
    for figure in figures:
        assert figure.find_element("tag name", "svg").size["height"] > 100
        assert rows_of(page.parent / figure.find_element("tag name", "a").get_dom_attribute("href"))
    return [figure.find_element("tag name", "figcaption").text for figure in figures]


def test_the_report_shows_the_result(browser, study, out):
    set_schedule(study, WELLS.replace("PRO-", "<b>$_$"))
    edit(study, "PRO-", "<b>$_$")
    append(study, "finer_steps = false")
    result = pipeline.run(study, out, budget=12)
    captions = "\n".join(captions_of(browser, out / "report.html"))
    for title in (
        "<b>$_$4: producer",
        "Oil produced",
        "Cumulative cash",
        "by cause",
        "control steps",
        "With the best plan",
        "With reactive control",
        "at other prices",
    ):
        assert title in captions

    def figures(selector):
        return [
            float(e.text.replace(",", "")) for e in browser.find_elements("css selector", selector)
        ]

    gain = result["gain_over_baseline"]
    expected = [gain, result["gain_check"]["gain_over_baseline"], result["npv"]]
    assert browser.find_element("css selector", "#verdict").text.startswith("Gain over reactive")
    assert figures("#initial-npv, #gain") == [round(result["initial_npv"]), round(result["gain"])]
    assert figures(".card b") == [*map(round, expected), result["adjustments"]]
    assert sum(figures("#gain-parts tbody td + td")) == pytest.approx(gain, abs=3)
    assert "2033" in browser.find_element("tag name", "figure").text
    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    shutil.rmtree(study.parent)
    wellopt("report", out)
    assert (out / "report.html").read_bytes() == page


@pytest.mark.parametrize("risk", ["", 'objective = "cvar"\ncvar_level = 0.5'], ids=["one", "worst"])
def test_the_gain_at_another_price_is_what_both_schedules_then_earn(study, out, risk):
    (template := study.with_name("A.DATA.j2")).write_text(
        study.with_name("QUICKSTART.DATA").read_text().replace("320*180", "320*{{ k }}")
    )
    edit(study, "QUICKSTART.DATA", template.name)
    cases = "".join(
        f"[[realizations.cases]]\nvariables.k = {k}\n" for k in (180, 40)[: 1 + bool(risk)]
    )
    append(study, f"[simulator]\ncheck_gain = false\n[realizations]\n{risk}\n{cases}")
    edit(study, "water_production = 60\nwater_injection = 30", "water_production = 1")
    (controls := study.with_name("plan.csv")).write_text("day,PRO-1,PRO-3\n0,20,90\n")
    result = pipeline.run(study, out, controls=controls, method="gps", budget=1, workers=1)
    shown = {(row["price"], row["factor"]): row for row in rows_of(out / "report_data/prices.csv")}
    assert result["baseline"] == "deck"
    edit(study, "oil = 400", "oil = 200")
    plan, deck = (
        pipeline.simulate(study, controls=controls),
        pipeline.simulate(study, baseline="deck"),
    )
    assert float(shown["oil", "0.5"]["gain"]) == pytest.approx(plan["npv"] - deck["npv"], rel=1e-5)


@pytest.mark.long
def test_compare_runs_once(browser, study, out):
    arguments = (
        "compare",
        study,
        "--out",
        out,
        "--methods",
        "gps,pso,cmaes",
        "--trials",
        2,
        "--budget",
        16,
    )
    assert "Flow ran 0 times" not in wellopt(*arguments).stderr
    trials = rows_of(out / "trials.csv")
    assert [(t["method"], t["seed"]) for t in trials] == [
        (m, s) for m in ("gps", "pso", "cmaes") for s in "12"
    ]
    npvs = [float(trial["npv"]) for trial in trials[4:]]
    summary = rows_of(out / "summary.csv")[2]
    assert (float(summary["max"]), float(summary["std"])) == pytest.approx(
        (max(npvs), np.std(npvs, ddof=1))
    )
    assert rows_of(out / "rounds.csv")[0]["to_end"] == "16.0"
    assert len(captions_of(browser, out / "compare.html")) == 6
    shutil.rmtree(out / "trials")
    (out / "compare.html").unlink()
    assert "Flow ran 0 times" in wellopt(*arguments).stderr
    assert rows_of(out / "trials.csv") == trials


@pytest.mark.long
def test_compare_crosses_configurations_starts_and_settings(study, out):
    (study.parent / "low.csv").write_text(f"{HEADER}PRO-1,0,1920,LRAT,5\n")
    append(
        study,
        '[compare]\nmethods = ["gps"]\nconfigurations = [[1, 3]]\nfixed_steps = [2]\ntrials = 1\n'
        'starts = ["initial", "low.csv"]\nsettings.fine.gps.initial_mesh = 0.1\n'
        "settings.coarse.gps.initial_mesh = 0.2",
    )
    pipeline.compare(study, out, budget=3)
    trials = rows_of(out / "trials.csv")
    assert (
        len({(t["configuration"], t["start"], t["settings"]) for t in trials}) == len(trials) == 8
    )
    first = [row["median"] for row in rows_of(out / "convergence.csv") if row["simulation"] == "1"]
    assert first[0] == first[1] != first[2] == first[3]  # two starts
    assert trials[0]["npv"] != trials[1]["npv"]  # two meshes


def test_rounds_follow_the_batches():
    assert [rounds([1, 16, 100], count) for count in (1, 8, 32, None)] == [117, 16, 6, 3]
    assert rounds([1, 16, 100], 8, simulations=17) == 3
