"""The oil that the best baseline leaves, for the report to compare with the best plan's."""

import json

from pipeline.evaluation.baselines import Baseline
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import MAP_NAME, Job
from pipeline.results.report import SaturationMap
from pipeline.results.verdict import BASELINE_TITLES


def baseline_map(
    baseline: Baseline, simulator: Simulator, realization: str
) -> SaturationMap | None:
    """Unless the search has kept its files, it takes one more run, if max_simulations allows."""
    schedule = baseline.schedule
    case = schedule.case(schedule.names.index(realization), simulator.spec.inert_gas, detailed=True)
    job = Job(case, schedule.initial, title=BASELINE_TITLES[baseline.name])
    if not simulator.tally.has_room_for(simulator.histories.routed(job)):
        return None
    found: SaturationMap | None = json.loads(simulator.run([job])[0].files.get(MAP_NAME, b"null"))
    return found
