"""Pressures that no field could have, which make an NPV meaningless."""

import numpy as np

from pipeline.evaluation.valuation import Valuation
from pipeline.flow.volumes import PRESSURE_END, PRESSURE_HIGHEST
from pipeline.problem.initial_pressure import ATMOSPHERE, initial_pressure
from pipeline.results.verdict import SENSELESS_PRESSURES

# Rock breaks at about twice the pressure of a column of water. Both must be passed, since a
# depleted reservoir starts far below that pressure.
_TIMES_INITIAL = 2.5
_ATMOSPHERES_OVER_INITIAL = 300
_NEAR_ATMOSPHERE = 1.05


def pressure_warnings(title: str, valued: Valuation) -> list[str]:
    problem, unit = valued.problem, valued.problem.units.pressure
    initial, names = initial_pressure(problem.deck).high, list(problem.deck_wells)
    sensible = max(_TIMES_INITIAL * initial, initial + _ATMOSPHERES_OVER_INITIAL * ATMOSPHERE[unit])
    highest = np.max([one.pressures[PRESSURE_HIGHEST] for one in valued.results], axis=(0, 2))
    ends = np.array([one.pressures[PRESSURE_END] for one in valued.results])
    lowest = np.where(ends > 0, ends, np.inf).min(axis=(0, 2))
    found = []
    if highest.max() > sensible:
        found.append(f"{names[highest.argmax()]} reaches {highest.max():,.0f} {unit}")
    if lowest.min() < _NEAR_ATMOSPHERE * ATMOSPHERE[unit]:
        found.append(f"{names[lowest.argmin()]} falls to the pressure of the atmosphere")
    if not found:
        return []
    return [
        f"{SENSELESS_PRESSURES} under {title}: {' and '.join(found)}, in a reservoir that starts "
        f"at about {initial:,.0f} {unit}. Its NPV means little. Give the wells a bhp_limit."
    ]
