"""Keys of a study that have no effect, and values that are probably not what was meant.

Each leaves a study that can be run, and that may be as intended, so each is a warning.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from pipeline.deck.source import Deck
from pipeline.files import read_text
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study
from pipeline.study.model import NEVER_NEGATIVE, Economics, PriceChange, StudyFile
from pipeline.study.wells import Target

Slips = Iterator[tuple[KeyPath, str]]

_REVENUES = {"oil": "FOP", "gas": "FGP"}
_COSTS = {"water_production": "FWP", "water_injection": "FWI", "gas_injection": "FGI"}
"""Each price, with the stem of the field's vectors for the same flow."""
_GAS_FLAGS = ("GAS", "CO2STORE", "H2STORE", "COMPS")
_TUNED_METHODS = ("auto", "gps", "pso", "cmaes")
_PERHAPS_A_PERCENTAGE = 0.5
_TEMPLATE_TAG = re.compile(r"\{\{.*?\}\}|\{%.*?%\}", re.DOTALL)


def slip_warnings(study: Study, decks: Sequence[Deck], start: datetime, end: datetime) -> list[str]:
    file = study.file
    slips = (
        *_of_prices(file.economics, decks[0]),
        *_of_priced_vectors(file.economics),
        *_of_price_changes(file.economics, start, end),
        *_of_shares(file),
        *_of_targets(file),
        *_of_constraints(file),
        *_of_realizations(file),
        *_of_methods(file),
        *_of_simulator(file),
        *_of_variables(file, decks),
    )
    return [study.warning(key, cause) for key, cause in slips]


def _of_prices(economics: Economics, deck: Deck) -> Slips:
    tables: dict[KeyPath, Economics | PriceChange] = {("economics",): economics}
    tables |= {("economics", "changes", at): one for at, one in enumerate(economics.changes)}
    prices = {
        (*key, term): price
        for key, table in tables.items()
        for term in _REVENUES | _COSTS
        if (price := getattr(table, term))
    }
    prices |= {("economics", "revenues", name): one for name, one in economics.revenues.items()}
    prices |= {("economics", "costs", name): one for name, one in economics.costs.items()}
    earns = False
    for key, price in prices.items():
        if key[-1] in ("gas", "gas_injection") and not any(map(deck.has, _GAS_FLAGS)):
            yield key, "has no effect: the deck has no gas."
            continue
        is_cost = key[1] == "costs" or key[-1] in _COSTS
        earns = earns or (price < 0 if is_cost else price > 0)
        if price < 0 and is_cost:
            yield key, "is a cost, so its minus sign makes it a revenue. Write a cost without one."
        elif price < 0:
            yield key, "is a revenue, so its minus sign makes it a cost."
    if not earns:
        yield ("economics",), "nothing earns a revenue, so no plan can have an NPV above 0."


def _of_priced_vectors(economics: Economics) -> Slips:
    for table, terms in (("revenues", _REVENUES), ("costs", _COSTS)):
        priced = {stem: term for term, stem in terms.items() if getattr(economics, term)}
        for name in getattr(economics, table):
            flow = re.sub(r"^(\w+[PI])[RT]\b", r"\1", name.upper().replace(" ", ""))
            if (first := priced.setdefault(flow, name)) != name:
                cause = f"{first} prices the same flow, so the two prices are added."
                yield ("economics", table, name), cause


def _of_price_changes(economics: Economics, start: datetime, end: datetime) -> Slips:
    changes = {("economics", "changes", at): one for at, one in enumerate(economics.changes)}
    late = sorted((one.date, key) for key, one in changes.items() if one.date >= end)
    early = sorted((one.date, key) for key, one in changes.items() if one.date < start)
    # A price forecast may reach far past the horizon, so each side gets one warning.
    for date, key in late[:1]:
        cause = f"has no effect, nor has any later change: the horizon ends on {end:%Y-%m-%d}."
        yield (*key, "date"), f"{date:%Y-%m-%d} {cause}"
    for date, key in early[-1:]:
        cause = f"is before the horizon, so its prices hold from the start, {start:%Y-%m-%d}."
        yield (*key, "date"), f"{date:%Y-%m-%d} {cause}"
    for key, change in changes.items():
        if change.model_fields_set == {"date"}:
            yield key, "has no effect: it gives no price."


def _of_shares(file: StudyFile) -> Slips:
    optimizer = file.optimizer
    shares: dict[KeyPath, float] = {
        ("economics", "discount_rate"): file.economics.discount_rate,
        ("optimizer", "npv_tolerance"): optimizer.npv_tolerance,
        ("optimizer", "auto", "simplify_tolerance"): optimizer.auto.simplify_tolerance,
        ("simulator", "restart_tolerance"): file.simulator.restart_tolerance,
    }
    for key, share in shares.items():
        if share >= _PERHAPS_A_PERCENTAGE:
            yield (
                key,
                f"is a fraction, and means {share:.0%}. For {share:g}%, write {share / 100:g}.",
            )
    if (optimizer.final_control_tolerance or 0) > optimizer.control_tolerance:
        cause = "is above control_tolerance, so the finest scale is searched least closely."
        yield ("optimizer", "final_control_tolerance"), cause


def _of_targets(file: StudyFile) -> Slips:
    targets: dict[KeyPath, Target] = {("wells", name): one for name, one in file.wells.items()}
    for name, tables in file.groups.items():
        if isinstance(tables, list):
            targets |= {("groups", name, at): one for at, one in enumerate(tables)}
        else:
            targets["groups", name] = tables
    for key, target in targets.items():
        low, high = target.bounds
        if target.max_change and target.max_change >= high - low:
            cause = f"has no effect: the target can change by {high - low:g} at most."
            yield (*key, "max_change"), cause


def _of_constraints(file: StudyFile) -> Slips:
    for at, limit in enumerate(file.constraints):
        low, high = limit.bounds
        keyword = (limit.result or "").partition(":")[0]
        never_negative = limit.wells or NEVER_NEGATIVE.fullmatch(keyword)
        most = 1 if keyword[1:] == "WCT" else float("inf")
        if never_negative and low <= 0 and high >= most:
            yield ("constraints", at), "has no effect: every plan meets it."


def _of_realizations(file: StudyFile) -> Slips:
    settings = file.realizations
    if settings is None:
        if file.optimizer.sample and "sample" in file.optimizer.model_fields_set:
            yield ("optimizer", "sample"), "has no effect: the study has no [realizations]."
        return
    if "cvar_level" in settings.model_fields_set and settings.objective != "cvar":
        cause = 'has no effect: the mean is optimised. Add objective = "cvar".'
        yield ("realizations", "cvar_level"), cause
    if settings.decks and file.deck:
        yield ("deck",), "has no effect: the decks are those of realizations.decks."
    if len(settings.cases) > 1 and not any(case.files or case.variables for case in settings.cases):
        yield ("realizations", "cases"), "none has files or variables, so all are the same deck."


def _of_methods(file: StudyFile) -> Slips:
    optimizer, compare = file.optimizer, file.compare
    methods = {optimizer.method, *(compare.methods if "compare" in file.model_fields_set else ())}
    for method in _TUNED_METHODS:
        if getattr(optimizer, method).model_fields_set and method not in methods:
            yield ("optimizer", method), f"has no effect: the method is {optimizer.method}."
    carries_over = optimizer.carry_over and "carry_over" in optimizer.model_fields_set
    if carries_over and methods.isdisjoint(("pso", "cmaes")):
        yield ("optimizer", "carry_over"), "has no effect: it is for pso and cmaes."
    for name, variant in compare.settings.items():
        if variant.model_fields_set.isdisjoint(compare.methods):
            yield ("compare", "settings", name), "has no effect: it tunes none of compare.methods."


def _of_simulator(file: StudyFile) -> Slips:
    simulator = file.simulator
    given = simulator.model_fields_set
    for key, engine in (("flow", "native"), ("image", "docker")):
        if key in given and simulator.engine not in ("auto", engine):
            yield ("simulator", key), f"has no effect: it is for the {engine} engine."
    if "restart_tolerance" in given and simulator.restart_tolerance and not simulator.share_past:
        yield ("simulator", "restart_tolerance"), "has no effect: share_past is false."


def _of_variables(file: StudyFile, decks: Sequence[Deck]) -> Slips:
    keys: list[KeyPath] = [("variables", name) for name in file.variables]
    for at, case in enumerate(file.realizations.cases if file.realizations else ()):
        keys += [("realizations", "cases", at, "variables", name) for name in case.variables]
    templates = {path for deck in decks for path in deck.hashes if keys and path.endswith(".j2")}
    texts = [read_text(Path(path)) for path in templates]
    texts += [one.keywords or "" for one in (getattr(file, "decisions", None) or {}).values()]
    tags = (tag for text in texts for tag in _TEMPLATE_TAG.findall(text))
    seen = {word for tag in tags for word in re.findall(r"\w+", tag)}
    for key in keys:
        if key[-1] not in seen:
            seen.add(key[-1])
            yield key, "has no effect: no template (.j2) of the deck uses it."
