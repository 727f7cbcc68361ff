"""The rough rating of flood patterns, against a closed form and against Flow."""

import numpy as np
import pytest
from scipy.stats import spearmanr
from support import append, edit, evaluating, problem_of

from benchmarks.history_deck import write_history_deck
from pipeline.evaluation.ground import guided_domain
from pipeline.flow.cells import Cells
from pipeline.placement.flood_map import FloodMap
from pipeline.search.scouting import leads

COUNT = 200


def recovery_of_row(injector, producer, sealed=(), wet=slice(0)):
    """In one row of even cells, with no flow out of the east face of those that are `sealed`."""
    water, west = np.full(COUNT, 0.2), np.setdiff1d(np.arange(COUNT - 1), sealed)
    water[wet] = 1
    cells = Cells(
        shape=(1, 1, COUNT),
        places=np.arange(COUNT),
        pore_volumes=np.full(COUNT, 50.0),
        depths=np.zeros(COUNT),
        sizes=np.ones((3, COUNT)),
        regions={},
        water=water,
        gas=np.zeros(COUNT),
        pairs=np.array([west, west + 1]),
        transmissibilities=np.full(len(west), 3.0),
    )
    flood = FloodMap(cells)
    boxes = flood.boxes(np.array([[[injector, 1], [producer, 1]]]))
    return flood.recovery(boxes, np.ones((1, 2)), np.arange(2), np.array([1.0, -1.0]))[0]


@pytest.mark.parametrize("share", [1, 0.5])
def test_a_row_gives_the_oil_of_one_implicit_step(share):
    expected = 2 * (1 - np.exp(-share / 2))
    assert recovery_of_row(1, share * COUNT) == pytest.approx(expected, rel=0.005)


def test_a_producer_gets_no_more_than_the_oil_that_reaches_it():
    assert recovery_of_row(1, COUNT, sealed=[COUNT - 11]) < 10 / COUNT
    assert recovery_of_row(COUNT, 101, wet=slice(100, None)) == pytest.approx(0, abs=1e-3)


def waterflood(folder):
    study = write_history_deck(folder, (20, 20, 1), months=0, seed=3)
    study.write_text(study.read_text().split("wells.")[0])
    append(study, 'wells."I*".location = { i = [1, 20], j = [1, 20] }')
    append(study, "economics = { oil = 400, water_production = 60, water_injection = 30 }")
    edit(folder / "HISTORY.DATA", "1* 120 /", "1* 20 /")
    edit(folder / "HISTORY.DATA", "1* 300 /", "1* 900 /")
    return study


@pytest.mark.long
def test_the_guide_ranks_layouts_as_flow_does_and_leads_to_a_better_one(tmp_path):
    problem, generator = problem_of(waterflood(tmp_path)), np.random.default_rng(0)
    space = problem.domain.uniform(1, problem.initial)
    plans = [space.plan(generator.random(space.size)) for _ in range(8)]
    with evaluating(problem, tmp_path) as evaluator:
        domain = guided_domain(problem, evaluator.simulator)
        lead = leads(domain, plans[0], 12, generator)[0]
        *npvs, of_lead = (score.npv for score in evaluator([*plans, lead]))
    ((guide, rows),) = domain.guides
    assert spearmanr(guide.rating(np.array(plans)[:, rows, 0]), npvs).statistic > 0.8
    assert of_lead > max(npvs)


@pytest.mark.parametrize("moving", ["P1", '"I*"'])
def test_there_is_no_guide_without_a_flood(tmp_path, moving):
    study = waterflood(tmp_path)
    edit(study, '"I*"', moving)
    edit(tmp_path / "HISTORY.DATA", "WATER OPEN RATE", "WATER SHUT RATE")
    with evaluating(problem := problem_of(study), tmp_path) as evaluator:
        assert not guided_domain(problem, evaluator.simulator).guides
