"""A deck's units."""

from pipeline.deck.source import Deck
from pipeline.plan.units import UNITS, Units


def units_of(deck: Deck) -> Units:
    """Of several unit keywords, Flow takes the last, in whatever section."""
    given = [
        keyword
        for section in deck.sections.values()
        for keyword in section
        if keyword.name in (*UNITS, "LAB")
    ]
    if given and given[-1].name == "LAB":
        raise given[-1].error("LAB units are not supported; use METRIC or FIELD.")
    return UNITS[given[-1].name if given else "METRIC"]
