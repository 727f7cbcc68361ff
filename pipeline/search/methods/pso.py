"""Particle swarm optimisation: pyswarms' backend, driven as ask and tell."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pipeline.plan.values import Floats
from pipeline.search.methods.method import Method
from pipeline.search.score import FAILED, Score, places
from pipeline.study.search import Pso

_ELITE = 5
"""One particle in so many tells the next scale where to look."""


class ParticleSwarm(Method):
    """Kennedy and Eberhart (1995), with an inertia weight and one best point for the swarm."""

    def __init__(
        self,
        start: Floats,
        settings: Pso,
        generator: np.random.Generator,
        spread: Floats | None = None,
    ) -> None:
        """The swarm covers the whole range, or lies around `start` with the covariance `spread`."""

        def scattered() -> Floats:
            if spread is None:
                return generator.random((settings.population, len(start)))
            points = generator.multivariate_normal(
                start, spread, settings.population, method="cholesky"
            )
            return np.clip(points, 0, 1)

        positions = scattered()
        positions[0] = start
        velocities = (scattered() - positions) / 2
        options = {"w": settings.inertia, "c1": settings.cognitive, "c2": settings.social}
        with _logging_left_alone():
            from pyswarms import backend
            from pyswarms.backend.handlers import BoundaryHandler, VelocityHandler
            from pyswarms.backend.topology import Star

            self._topology = Star()
            # The default, "periodic", would wrap a well at its maximum round to its minimum.
            self._boundary = BoundaryHandler(strategy="nearest")
            self._velocity = VelocityHandler(strategy="unmodified")
        self._compute_pbest = backend.compute_pbest
        self._swarm = backend.Swarm(position=positions, velocity=velocities, options=options)
        self._bounds = np.zeros(len(start)), np.ones(len(start))
        self._personal_bests = [FAILED] * settings.population
        self._best_points = positions
        self._generator = generator
        self.step_size = 1.0

    @property
    def spread(self) -> Floats:
        """Of the better particles' best points, around the best of all."""
        ranked = np.argsort(places(self._personal_bests), kind="stable")
        leader, *others = self._best_points[ranked[: max(len(ranked) // _ELITE, 2)]]
        offsets = np.array(others) - leader
        return np.asarray(offsets.T @ offsets / len(offsets))

    def ask(self) -> Floats:
        return np.array(self._swarm.position)

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        swarm = self._swarm
        swarm.position = points
        swarm.current_cost, swarm.pbest_cost = np.split(places([*scores, *self._personal_bests]), 2)
        self._personal_bests = [
            max(old, new, key=lambda score: score.rank)
            for old, new in zip(self._personal_bests, scores, strict=True)
        ]
        swarm.pbest_pos, swarm.pbest_cost = self._compute_pbest(swarm)
        self._best_points = swarm.pbest_pos
        swarm.best_cost = np.inf  # Places are not comparable from one generation to the next.
        swarm.best_pos, swarm.best_cost = self._topology.compute_gbest(swarm)
        with _global_generator(int(self._generator.integers(2**32))):
            swarm.velocity = self._topology.compute_velocity(
                swarm, None, self._velocity, self._bounds
            )
        swarm.position = self._topology.compute_position(swarm, self._bounds, self._boundary)
        self.step_size = float(np.abs(swarm.position - points).mean())


@contextmanager
def _logging_left_alone() -> Iterator[None]:
    """Unless told otherwise, pyswarms writes report.log and replaces the root log handlers."""
    before = os.environ.get("LOG_CFG")
    os.environ["LOG_CFG"] = str(Path(__file__).with_name("pyswarms_logging.yaml"))
    try:
        yield
    finally:
        del os.environ["LOG_CFG"]
        os.environ.update({} if before is None else {"LOG_CFG": before})


@contextmanager
def _global_generator(seed: int) -> Iterator[None]:
    """pyswarms draws from numpy's global generator."""
    before = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(before)
