"""The tutorial's commands, run as they stand, and the links of the whole manual."""

import os
import re
import subprocess

import numpy as np
import pytest
from resdata.summary import Summary
from support import BIN, ROOT, require_flow, result_of

HISTORY_DAYS = 731
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def words_of(text):
    """Without the figures, which a new version of Flow or of the search may move."""
    return re.sub(r"[-+]?\d[\d,.:%-]*", "", text).split()


@pytest.mark.long
def test_the_tutorial_leads_to_a_schedule_that_plain_flow_confirms(tmp_path):
    require_flow()
    text, folder, said = (ROOT / "docs/tutorial.md").read_text(), tmp_path, ""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    study, shown = tmp_path / "brook/study.toml", []
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "sh":
            command = ["bash", "-ec", f"exec 2>&1\n{block}"]
            said += subprocess.check_output(command, cwd=folder, env=environment, text=True)
            folder = study.parent
        elif language == "toml":
            study.write_text(re.sub(r"(?s)\[economics\].*?\n\n", block + "\n", study.read_text()))
        else:
            shown.append(block)
    written, checked, ended, plan = shown
    assert written in study.read_text()
    assert checked in said
    assert words_of(ended.split("The simple rule:")[0]) == words_of(
        said[said.index("Gain over reactive") :].split("The simple rule:")[0]
    )
    assert (folder / "run/controls_by_date.csv").read_text().startswith(plan.splitlines()[0])
    result, summary = result_of(folder / "run"), Summary(str(folder / "PLANNED"))
    assert result["npv"] == pytest.approx(9.6e6, rel=0.03)
    assert f"{result['npv']:,.0f}" in said.rpartition("Report: ")[2]
    times, oil = (summary.numpy_vector(key) for key in ("TIME", "FOPT"))
    forecast = oil[-1] - np.interp(HISTORY_DAYS, times, oil)
    assert forecast == pytest.approx(result["totals"]["FOPT"], rel=0.02)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_of_the_manual_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]
