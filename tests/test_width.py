import pytest
from support import problem_of

import pipeline
from pipeline.flow.choose import choose_engine
from pipeline.runs.cost import idle_workers


@pytest.mark.parametrize(
    ("changes", "slots", "key"),
    [
        ({}, 8, None),
        ({}, 32, "`parallel = 32`"),
        ({"parallel": 32}, 32, None),
        ({"parallel": 256}, 256, "a larger `budget`"),
        ({"method": "cmaes"}, 64, "`parallel = 64`"),
        ({"method": "pso"}, 64, None),
        ({"method": "pso"}, 512, "`pso.population`"),
    ],
)
def test_the_key_that_would_fill_the_workers_is_named(study, changes, slots, key):
    problem = problem_of(study)
    settings = problem.study.file.optimizer.model_copy(update=changes)
    said = idle_workers(problem, settings, choose_engine(problem.engine_request()), slots)
    assert key in said if key else said is None


def test_idle_workers_are_told_of_but_stay_out_of_the_result(study, out, caplog):
    study.write_text(f"{study.read_text()}[simulator]\ncheck_gain = false")
    result = pipeline.run(study, out, workers=40, budget=1)
    assert "`parallel = 40`" in caplog.text
    assert not any("parallel" in warning for warning in result["warnings"])
