"""Adding a gas phase with no gas in it: the embedded simulator needs all three phases."""

from dataclasses import replace

from pipeline.deck.keywords import Keyword, Record, compose, numeric
from pipeline.deck.source import Deck
from pipeline.plan.values import number

_END_POINT_MARGIN = 1e-4
"""A table that ends at exactly 1 - Swc can fail Flow's end-point check on rounding."""
_REPLACED = ("SOF2", "SOF3", "SGOF", "SGFN", "PVDG", "SGAS", "STONE", "STONE1", "STONE2")
_ABOVE_ANY_TOP = 1000
_GAS_PVT: Record = ["1", "1", "0.02", "1000000", "0.5", "0.02"]


def obstacle(deck: Deck) -> str | None:
    """Why an oil-water deck cannot take an inert gas phase, if it cannot."""
    if deck.restart:
        return "an oil-water restart"
    if deck.has("ENDSCALE") or deck.has("SATOPTS"):
        return "oil-water end-point scaling or hysteresis"
    second_family = deck.find("PROPS", "SWFN") and deck.find("PROPS", "SOF2")
    if not (deck.find("PROPS", "SWOF") or second_family):
        return "oil-water saturation functions other than SWOF, or SWFN with SOF2"
    return None


def with_inert_gas(deck: Deck) -> Deck:
    tabdims = deck.find("RUNSPEC", "TABDIMS")
    dimensions = tabdims.records[0] if tabdims and tabdims.records else []
    regions, pvt_regions = (int(numeric(dimensions, at) or 1) for at in (0, 1))
    props = [keyword for keyword in deck.sections["PROPS"] if keyword.name not in _REPLACED]
    props += [compose("PVDG", [_GAS_PVT] * pvt_regions), *_saturation_functions(deck, regions)]
    changed = {
        "RUNSPEC": [*deck.sections["RUNSPEC"], compose("GAS")],
        "PROPS": props,
        "SOLUTION": _without_free_gas(deck),
    }
    return replace(deck, sections=deck.sections | changed)


def _saturation_functions(deck: Deck, regions: int) -> list[Keyword]:
    if swof := deck.find("PROPS", "SWOF"):
        tables = [
            ["0", "0", table[2], "0", _most_gas(swof, table), "1", "0", "0"]
            for table in _tables(swof, regions)
        ]
        return [compose("SGOF", tables)]
    swfn, sof2 = deck.find("PROPS", "SWFN"), deck.find("PROPS", "SOF2")
    assert swfn and sof2  # `obstacle` has refused anything else
    gas = [["0", "0", "0", _most_gas(swfn, table), "1", "0"] for table in _tables(swfn, regions)]
    oil = [
        [item for so, kro in zip(table[::2], table[1::2], strict=False) for item in (so, kro, kro)]
        for table in _tables(sof2, regions)
    ]
    return [compose("SGFN", gas), compose("SOF3", oil)]


def _tables(keyword: Keyword, regions: int) -> list[Record]:
    """One table for each region; an empty one repeats the one before."""
    tables: list[Record] = []
    for record in keyword.records[:regions]:
        tables.append(record or (tables[-1] if tables else []))
        if len(tables[-1]) < 4:
            raise keyword.error("a table needs at least two rows.")
    return tables


def _most_gas(keyword: Keyword, table: Record) -> str:
    return number(1 - keyword.number(table, 0) - _END_POINT_MARGIN)


def _without_free_gas(deck: Deck) -> list[Keyword]:
    header, *solution = (k for k in deck.sections["SOLUTION"] if k.name not in _REPLACED)
    if deck.find("SOLUTION", "EQUIL"):
        return [header, *(_contact_above_all(k) if k.name == "EQUIL" else k for k in solution)]
    dimens = deck.find("RUNSPEC", "DIMENS")
    if dimens is None or not dimens.records:
        raise header.error("the deck needs DIMENS in its RUNSPEC section.")
    nx, ny, nz = (int(dimens.number(dimens.records[0], axis)) for axis in range(3))
    return [header, compose("SGAS", [[f"{nx * ny * nz}*0"]]), *solution]


def _contact_above_all(equil: Keyword) -> Keyword:
    """A two-phase run ignores the gas-oil contact, so a deck may have it anywhere."""
    records = []
    for record in equil.records:
        datum = equil.number(record, 0, 0)
        # A datum near sea level may be no more than a convention, and far below the field.
        margin = _ABOVE_ANY_TOP * (1 if datum >= _ABOVE_ANY_TOP else 10)
        top = min(0, datum, equil.number(record, 2, 0)) - margin
        records.append(record and [*[*record, *[None] * 3][:4], number(top), "0", *record[6:]])
    return compose("EQUIL", records, equil.place)
