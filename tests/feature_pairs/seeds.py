"""Which features each seed has."""

import random
from functools import cache
from itertools import combinations

from .features import FEATURES, REFUSED

COVERING_SEEDS = 150
FIRST_FILLING_SEED = 110
"""From here on, a seed starts from the pairs that the earlier seeds have missed."""


def with_needs(names):
    needed = {need for name in names for need in FEATURES[name].needs} - set(names)
    return with_needs({*names, *needed}) if needed else frozenset(names)


def obstacle(names):
    """Why these features cannot be in one study, or None."""
    names = with_needs(names)
    settings = [FEATURES[name].one_of for name in names if FEATURES[name].one_of]
    if len(settings) > len(set(settings)):
        return "they are values of one setting"
    if names >= {"length_cost", "trajectory"}:
        return "the oracle does not know a curved well's length; tests/test_placement.py does"
    return next((reason for pair, reason in REFUSED.items() if names.issuperset(pair)), None)


def joined(names, more):
    return names if obstacle({*names, *more}) else with_needs({*names, *more})


def completed(names, seed=0):
    """These features with all that they need, a value for each setting, and a decision."""
    names = with_needs(names)
    for setting in {entry.one_of for entry in FEATURES.values()} - {None}:
        chances = {name: e.chance for name, e in FEATURES.items() if e.one_of == setting}
        draw = random.Random(f"{seed} {setting}")
        names = joined(names, draw.choices(list(chances), list(chances.values())))
    return names if any(FEATURES[name].decides for name in names) else names | {"rate_control"}


def pairs_in(names):
    return set(combinations(sorted(names), 2))


@cache
def features_of(seed):
    names = frozenset()
    if FIRST_FILLING_SEED <= seed < COVERING_SEEDS:
        covered = set().union(*(pairs_in(features_of(earlier)) for earlier in range(seed)))
        missing = [pair for pair in sorted(pairs_in(FEATURES) - covered) if not obstacle(pair)]
        for pair in missing[:: COVERING_SEEDS - seed]:
            names = joined(names, pair)
    # Each feature has its own draw, so that a new one leaves the others in their seeds.
    draws = {
        name: random.Random(f"{seed} {name}").random() / entry.chance
        for name, entry in FEATURES.items()
    }
    drawn = {name for name, entry in FEATURES.items() if draws[name] < 1 and not entry.one_of}
    for name in sorted(drawn, key=draws.get):
        if drawn.issuperset(FEATURES[name].needs):
            names = joined(names, [name])
    return completed(names, seed)
