"""Each feature is a function that adds itself to a study, with random draws of its own.

They apply in the order of this file. Every mix must be a valid study, except the pairs in
`REFUSED`. To that end no feature shuts P1 by date or gives P2 a lowest rate, so that P1 alone
can meet any sum.
"""

import copy
import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from .deck import STEP_DAYS, STEPS, Deck, Well, date_of
from .study import Study


@dataclass(frozen=True)
class Feature:
    add: Callable
    chance: float
    """That a seed has it, if the seed has all that it needs."""
    needs: tuple[str, ...]
    one_of: str | None
    """The setting of which it is one value. A study has exactly one value of each."""
    decides: bool
    """Whether it leaves something to optimise."""


FEATURES: dict[str, Feature] = {}
SUMMED = ["P1", "P2"]
REFUSED = {
    ("drilling", "sum_by_pattern"): "a sum cannot include a well that waits for a rig",
    ("bhp_control", "sum_by_pattern"): "a pressure cannot be added to rates",
    ("group_production", "sum_by_pattern"): "the sum would count a group and its own wells",
    ("well_left_to_deck", "sum_by_pattern"): "the sum names a well that the study does not control",
}


def feature(chance=0.25, needs=(), one_of=None, decides=False):
    def register(add):
        FEATURES[add.__name__] = Feature(add, chance, tuple(needs), one_of, decides)
        return add

    return register


def study_with(names, seed):
    draw = random.Random(seed)
    study = Study([Deck(rock_seed=seed)], sum_level=draw.choice([100, 120, 120, 137.25]))
    study.optimizer["seed"] = seed + 1
    for name, entry in FEATURES.items():
        if name in names:
            entry.add(study, random.Random(f"{seed} {name} settings"))
    return study


def target(mode, low, high, draw):
    initial = draw.choice(["deck", "deck", round(draw.uniform(low, high))])
    return {"mode": mode, "min": low, "max": high, "initial": initial}


# The deck


@feature(0.15)
def live_oil(study, draw):
    study.decks[0].live_oil = True
    study.economics["gas"] = 0.3


@feature()
def well_left_to_deck(study, draw):
    study.decks[0].wells["P4"] = Well("P4", (6, 1), bhp=150, rate=30)


@feature()
def deck_changes_target(study, draw):
    study.decks[0].wells["P1"].later_rates[draw.choice([1, 2])] = draw.choice([45, 72.125])


@feature()
def deck_shut_in(study, draw):
    first = draw.randint(1, 5)
    study.decks[0].wells[draw.choice(["P2", "P3", "I2"])].shut |= {first, first + 1}


@feature()
def late_well(study, draw):
    if draw.random() < 0.5:
        study.decks[0].wells["P2"].completed = draw.randint(1, 3)
    else:
        study.decks[0].wells["P3"].shut |= set(range(draw.randint(1, 3)))


@feature()
def deck_wecon(study, draw):
    for name in draw.sample(["P1", "P2", "P3"], 2):
        study.decks[0].wells[name].water_cuts = [draw.choice([0.45, 0.75])] * STEPS


@feature()
def action(study, draw):
    study.decks[0].wells[draw.choice(["P1", "P2", "P3"])].shut_by_action_at = 0.4


@feature()
def history(study, draw):
    for name in ("I1", "P1"):
        study.decks[0].wells[name].has_history = True


# The decisions


@feature(0.85, decides=True)
def rate_control(study, draw):
    for name in ("P1", "P2", "P3"):
        study.well(name).update(target("LRAT", 0, 150, draw))


@feature(0.5, decides=True)
def injection_control(study, draw):
    study.well("I2").update(target("RATE", 0, 160, draw))


@feature(decides=True)
def bhp_control(study, draw):
    producer = study.decks[0].wells["P3"]
    producer.rate, producer.bhp = None, 200
    study.well("P3").update(target("BHP", 170, 215, draw))
    study.well("I1").update(target("BHP", 245, 290, draw))


@feature(0.15, needs=["rate_control"])
def narrow_bounds(study, draw):
    """The deck's rate of P2 is beyond them."""
    study.well("P1").update(min=20, initial=70)
    study.well("P2").update(max=50, initial=35)


@feature(0.15)
def fixed_target(study, draw):
    study.decks[0].wells["I3"] = Well("I3", (3, 6), bhp=290, rate=20)
    study.well("I3").update(mode="RATE", value=draw.choice([20, 27.125]))


@feature(0.5, needs=["rate_control", "injection_control"])
def bhp_limit(study, draw):
    for name in SUMMED:
        study.well(name)["bhp_limit"] = draw.choice([185, 200])
    study.well("I2")["bhp_limit"] = draw.choice([255, 270])


@feature(needs=["rate_control"])
def max_change(study, draw):
    for name in SUMMED:
        study.well(name)["max_change"] = draw.choice([20, 33.3])


@feature(needs=["rate_control"])
def available(study, draw):
    dates = {"start": date_of(draw.randint(1, 3)), "end": date_of(draw.randint(5, 7))}
    kept = draw.choice([["start"], ["end"], ["start", "end"]])
    study.well(draw.choice(["P2", "P3"]))["available"] = {key: dates[key] for key in kept}


@feature(decides=True)
def water_cut_limit(study, draw):
    for name in draw.sample(["P1", "P2", "P3"], 2):
        limit = {"min": 0.3, "max": 0.95, "initial": draw.choice([0.5, 0.95])}
        study.well(name)["water_cut_limit"] = limit


@feature(decides=True)
def drilling(study, draw):
    for name in ("I2", "P3"):
        days, cost = draw.randint(1, 2) * STEP_DAYS, draw.choice([4e5, 3e6])
        study.well(name)["drilling"] = {"days": days, "cost": cost}
    study.drilling["rigs"] = draw.choice([1, 1, 2])


@feature(0.6, needs=["drilling"])
def optional_wells(study, draw):
    for table in study.rigs_drill.values():
        table["optional"] = True


@feature(0.5, needs=["optional_wells"])
def max_wells(study, draw):
    study.drilling["max_wells"] = 1


@feature(0.5, needs=["drilling"])
def rig_break(study, draw):
    first = draw.randint(0, 1)
    study.drilling["breaks"] = [{"start": date_of(first), "end": date_of(first + 1)}]


@feature(0.15, decides=True)
def zones(study, draw):
    for name in ("P3", "I2"):
        study.well(name)["zones"] = {"min": 0, "max": 1, "initial": draw.choice([0, 0.3, 1, 1])}


@feature(0.15, decides=True)
def own_variable(study, draw):
    """P1's limit on the pressure, which the plan's own records for P1 must follow."""
    study.decisions["least"] = {"min": 100, "max": 175, "initial": study.decks[0].wells["P1"].bhp}


@feature(0.15, decides=True)
def own_snippet(study, draw):
    """The rate of a well whose control the deck gives again."""
    study.decks[0].wells["I4"] = Well("I4", (5, 2), bhp=290, rate=15, later_rates={5: 15})
    text = "WELTARG\n 'I4' WRAT {{ value }} /\n/"
    study.decisions["flood"] = {"min": 5, "max": 40, "initial": 22, "keywords": text}


@feature(decides=True)
def group_production(study, draw):
    study.decks[0].group_rates["PROD"], study.decks[0].group_oil_limit = 160, 125
    study.groups["PROD"] = target("LRAT", 80, 260, draw)


@feature(0.15, decides=True)
def group_injection(study, draw):
    study.decks[0].group_rates["INJ"] = 170
    study.groups["INJ"] = target("RATE", 110, 260, draw)


@feature(0.12, decides=True)
def location(study, draw):
    study.decks[0].watches_every_cell = True
    study.well(draw.choice(["P3", "I2"]))["location"] = {"i": [1, 6], "j": [4, 6]}


@feature(0.5, needs=["location"])
def length_cost(study, draw):
    study.placement["cost_per_length"] = draw.choice([300, 2000])


@feature(0.1, decides=True)
def trajectory(study, draw):
    """It stays in the deck's own cell, whose pressure the oracle reads."""
    box = {"x": [332, 358], "y": [332, 358], "depth": [2200, 2208]}
    study.well("P2")["trajectory"] = {"heel": box, "toe": box}


# The limits


@feature(0.2, needs=["rate_control"])
def sum_max(study, draw):
    study.constraints.append({"wells": SUMMED, "max": study.sum_level + 10})


@feature(0.15, needs=["rate_control"])
def sum_min(study, draw):
    study.constraints.append({"wells": SUMMED, "min": study.sum_level - draw.choice([20, 70])})


@feature(0.15, needs=["rate_control"])
def sum_equal(study, draw):
    study.constraints.append({"wells": SUMMED, "equal": study.sum_level})


@feature(0.15, needs=["rate_control"])
def sum_dated(study, draw):
    first = draw.randint(1, 4)
    dates = {"start": date_of(first), "end": date_of(first + 3)}
    study.constraints.append(
        {"wells": SUMMED, draw.choice(["min", "max"]): study.sum_level} | dates
    )


@feature(0.3, needs=["rate_control"])
def sum_by_pattern(study, draw):
    study.constraints.append({"wells": "P*", "max": draw.choice([150, 200])})


@feature(0.15, needs=["rate_control"])
def max_open(study, draw):
    study.constraints.append({"wells": ["P2", "P3"], "max_open": 1})


@feature(0.2)
def limit_on_rate(study, draw):
    limits = [("FWPR", 70), ("FWPR", 110), ("FWCT", 0.6), ("WWCT:P*", 0.8)]
    study.constraints.append(dict(zip(("result", "max"), draw.choice(limits), strict=True)))


@feature(0.2)
def limit_on_pressure(study, draw):
    limits = [
        {"result": "FPR", "min": 215},
        {"result": "FPR", "max": 255, "start": date_of(2)},
        {"result": "WBHP:P*", "min": 175},
    ]
    study.constraints.append(draw.choice(limits))


# The economics


@feature()
def priced_vectors(study, draw):
    """A total, a rate and a level. None is a liquid of the field, so the break-even stays."""
    study.economics["costs"] = {"WWIT:I*": 6, "WOPR:P1": 25}
    study.economics["revenues"] = {"FWIP": 9}


@feature()
def price_change(study, draw):
    day = date_of(draw.randint(2, 5)) + timedelta(days=draw.choice([0, 30]))
    study.economics["changes"] = [{"date": day, "oil": draw.choice([250, 600])}]


@feature()
def change_cost(study, draw):
    study.economics["control_change_cost"] = draw.choice([15_000, 80_000])


@feature()
def well_cost(study, draw):
    study.economics["well_cost_per_day"] = 700


# The search


@feature(0.12)
def coarse_model(study, draw):
    study.decks[0].refinement = 2
    study.optimizer["coarse"] = True


@feature(0.1)
def finer_grid(study, draw):
    study.simulator["check_gain"] = True


@feature(0.5, needs=["finer_grid"])
def finer_steps(study, draw):
    study.optimizer["finer_steps"] = True


@feature(0.08)
def sweep(study, draw):
    study.swept_from = 350


@feature(0.4, one_of="method")
def auto(study, draw):
    study.optimizer["method"] = "auto"


@feature(0.2, one_of="method")
def gps(study, draw):
    study.optimizer["method"] = "gps"


@feature(0.2, one_of="method")
def pso(study, draw):
    study.optimizer |= {"method": "pso", "pso": {"population": 4}}


@feature(0.2, one_of="method")
def cmaes(study, draw):
    study.optimizer |= {"method": "cmaes", "cmaes": {"population": 4}}


@feature(0.8, one_of="engine")
def native(study, draw):
    study.simulator["engine"] = "native"


@feature(0.2, one_of="engine")
def embedded(study, draw):
    study.simulator["engine"] = "embedded"


# Ensembles come last, since each realisation starts as a copy of the finished deck.


def add_realization(study, draw):
    study.decks.append(deck := copy.deepcopy(study.decks[0]))
    deck.rock_seed = draw.randrange(10**6)
    return deck


def use_whole_decks(study):
    study.realizations.pop("replace", None)
    study.realizations.pop("files", None)
    study.realizations["decks"] = "realization-*/CASE.DATA"


@feature()
def ensemble(study, draw):
    add_realization(study, draw)
    study.realizations |= {"replace": "ROCK.INC", "files": "realization-*/ROCK.INC"}
    study.optimizer["budget"] = 5


@feature(0.15, needs=["ensemble"])
def samples(study, draw):
    while len(study.decks) < 6:
        add_realization(study, draw)
    study.optimizer["budget"] = 12


@feature(0.35, needs=["ensemble"])
def start_ups_differ(study, draw):
    use_whole_decks(study)
    well = draw.choice(study.in_decks("P2"))
    if draw.random() < 0.5:
        well.completed += 1
    else:
        well.shut |= set(range(well.completed + 2))


@feature(0.35, needs=["ensemble"])
def shut_ins_differ(study, draw):
    use_whole_decks(study)
    draw.choice(study.in_decks(draw.choice(["P2", "P3"]))).shut |= {3, 4}


@feature(0.35, needs=["ensemble"])
def well_order_differs(study, draw):
    use_whole_decks(study)
    study.decks[1].wells = dict(reversed(study.decks[1].wells.items()))


@feature(0.35, needs=["ensemble"])
def min_success(study, draw):
    use_whole_decks(study)
    study.realizations["min_success"] = len(study.decks)
    add_realization(study, draw).broken = draw.choice(["missing", "short"])


@feature(0.35, needs=["ensemble"])
def weights(study, draw):
    study.realizations["weights"] = [1 + number % 3 for number in range(len(study.decks))]


@feature(0.35, needs=["ensemble"])
def cvar(study, draw):
    study.realizations |= {"objective": "cvar", "cvar_level": draw.choice([0.3, 0.7])}


# A start plan must meet the sums, so it is made when all else is known.


@feature(needs=["rate_control"])
def start_plan(study, draw):
    """It changes on a date that the ladder may not have."""
    change = draw.randint(1, STEPS - 1) * STEP_DAYS
    rates = {"P1": (81.125, 66)}
    if any("wells" in limit and "max_open" not in limit for limit in study.constraints):
        always_runs = "available" not in study.wells["P2"] and not any(
            well.completed or well.shut for well in study.in_decks("P2")
        )
        always_runs &= not study.open_limits
        rates["P2"] = (41.125, 26) if always_runs else (0, 0)
        rates["P1"] = [study.sum_level - rate for rate in rates["P2"]]
        rates["P3"] = (12, 5) if study.wells["P3"]["mode"] == "LRAT" else (190, 205)
    for name, (before, after) in rates.items():
        mode = study.wells[name]["mode"]
        study.start_plan += [
            (name, 0, change, mode, before),
            (name, change, STEPS * STEP_DAYS, mode, after),
        ]
