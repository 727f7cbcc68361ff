import shutil

import pytest
from hypothesis import HealthCheck, settings
from selenium import webdriver
from support import ROOT, edit, public_deck, rates_only_quickstart, require, require_flow

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def study(tmp_path):
    return rates_only_quickstart(tmp_path / "field")


@pytest.fixture
def old_study(study):
    """The quickstart in format 1."""
    edit(study, "format_version = 2\n", "")
    edit(study, 'initial = "deck"', "initial = 60\nbhp_limit = 120")
    return study


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


@pytest.fixture(params=["embedded", "native"])
def engine(request):
    if request.param == "native":
        require_flow()
    return request.param


@pytest.fixture
def punq(tmp_path):
    path = tmp_path / "punq.toml"
    path.write_text((ROOT / "decks/punq_s3/study.toml").read_text())
    edit(path, "PUNQS3.DATA", str(public_deck("punq_s3/PUNQS3.DATA")))
    return path


@pytest.fixture(scope="module")
def browser():
    require(shutil.which("chromedriver"), "chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    for argument in ("--headless", "--no-sandbox", "--disable-background-networking"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver
