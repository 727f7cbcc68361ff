"""The path from the surface to a well's heel, and on to its toe."""

from dataclasses import dataclass

import numpy as np

from pipeline.plan.values import Floats

_DOWN = np.array([0.0, 0.0, 1.0])
_DEGREES_BETWEEN_STATIONS = 2
_ITERATIONS = 100
_SHARPEST = np.radians(170)


@dataclass(frozen=True)
class Rig:
    """What limits a path. Lengths are in the deck's unit."""

    platform: tuple[float, float] | None
    """With none, each well is drilled from wherever one arc leads to its heel."""
    kickoff_depth: float
    radius: float
    """Of its arcs."""

    def path(self, heel: Floats, toe: Floats) -> Floats | None:
        """Stations from the surface: x, y and depth. None if no path with such arcs gets there."""
        direction = unit_vector(toe - heel)
        if self.platform is None:
            reach = self._reach(_DOWN, direction)
            kickoff = heel - reach * (direction + _DOWN)
            if _angle(_DOWN, direction) >= _SHARPEST or kickoff[2] < min(
                self.kickoff_depth, heel[2]
            ):
                return None
            curved = _arc(kickoff, _DOWN, direction, self.radius)
        else:
            kickoff = np.array([*self.platform, self.kickoff_depth])
            if (hold := self._hold(kickoff, heel, direction)) is None:
                return None
            landing = heel - self._reach(hold, direction) * (hold + direction)
            build = _arc(kickoff, _DOWN, hold, self.radius)
            curved = np.vstack([build, _arc(landing, hold, direction, self.radius)])
            if curved[:, 2].min() < kickoff[2]:
                return None
        stations = np.vstack([kickoff * [1, 1, 0], curved, toe])
        return np.asarray(stations[np.append(True, np.diff(measured_depths(stations)) > 1e-6)])

    def _hold(self, kickoff: Floats, heel: Floats, direction: Floats) -> Floats | None:
        """The direction of the straight part between the two arcs.

        It joins the points where each arc's two tangents meet, and those depend on it in turn.
        """
        hold = unit_vector(heel - kickoff)
        for _ in range(_ITERATIONS):
            first, second = self._reach(_DOWN, hold), self._reach(hold, direction)
            between = (heel - second * direction) - (kickoff + first * _DOWN)
            hold, before = unit_vector(hold + unit_vector(between)), hold
            if np.abs(hold - before).max() < 1e-10:
                is_sharp = max(_angle(_DOWN, hold), _angle(hold, direction)) >= _SHARPEST
                return None if is_sharp or between @ hold < first + second else hold
        return None

    def _reach(self, before: Floats, after: Floats) -> float:
        """From either end of an arc to where its tangents meet."""
        return float(self.radius * np.tan(min(_angle(before, after), _SHARPEST) / 2))


def measured_depths(stations: Floats) -> Floats:
    return np.append(0, np.linalg.norm(np.diff(stations, axis=0), axis=1).cumsum())


def distance_between(first: Floats, second: Floats) -> float:
    """The least between two lines, each given by two or more points."""
    p, q = first[:-1, None], second[None, :-1]
    u, v = np.diff(first, axis=0)[:, None], np.diff(second, axis=0)[None]

    def share(offset: Floats, along: Floats) -> Floats:
        lengths = np.maximum((along * along).sum(axis=-1), 1e-30)
        return np.asarray(np.clip((offset * along).sum(axis=-1) / lengths, 0, 1)[..., None])

    # From where the two endless lines are nearest, each in turn is kept within its ends.
    across = u - v * ((u * v).sum(axis=-1) / np.maximum((v * v).sum(axis=-1), 1e-30))[..., None]
    on_second = q + v * share(p + u * share(q - p, across) - q, v)
    on_first = p + u * share(on_second - p, u)
    return float(np.linalg.norm(on_first - on_second, axis=-1).min())


def _arc(start: Floats, before: Floats, after: Floats, radius: float) -> Floats:
    angle = _angle(before, after)
    inward = unit_vector(after - (after @ before) * before)
    count = int(np.degrees(angle) / _DEGREES_BETWEEN_STATIONS) + 2
    angles = np.linspace(0, angle, count)[:, None]
    return np.asarray(start + radius * (np.sin(angles) * before + (1 - np.cos(angles)) * inward))


def _angle(first: Floats, second: Floats) -> float:
    return float(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second))


def unit_vector(vectors: Floats) -> Floats:
    """Along the last axis. One of no length stays as it is."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.asarray(vectors / np.where(lengths, lengths, 1))
