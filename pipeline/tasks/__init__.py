"""The Luigi tasks: `luigi --module pipeline.tasks Optimize --study STUDY --out DIR`."""

import luigi

from pipeline.tasks.compare import Compare, CompareTrial
from pipeline.tasks.optimize import Optimize, OptimizeScale, ParseSummary, RenderDeck, RunFlow
from pipeline.tasks.sweep import Sweep, SweepValue

__all__ = [
    "Compare",
    "CompareTrial",
    "Optimize",
    "OptimizeScale",
    "ParseSummary",
    "RenderDeck",
    "RunFlow",
    "Sweep",
    "SweepValue",
]

# Luigi exits with 0 after a failure unless it is configured otherwise.
_EXIT_CODES = {
    "task_failed": 1,
    "not_run": 1,
    "missing_data": 1,
    "already_running": 2,
    "scheduling_error": 2,
}
for _outcome, _code in _EXIT_CODES.items():
    if not luigi.configuration.get_config().has_option("retcode", _outcome):
        luigi.configuration.get_config().set("retcode", _outcome, str(_code))
