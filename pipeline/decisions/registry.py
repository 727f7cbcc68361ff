"""The kinds of decision besides a well's target. A further kind is one module and one line here."""

from pipeline.decisions import drilling, water_cuts
from pipeline.decisions.groups import targets as groups
from pipeline.decisions.setting import Setting
from pipeline.deck.lever import Lever

_KINDS = (water_cuts.lever_of, groups.lever_of, drilling.lever_of)


def levers_of(setting: Setting) -> tuple[Lever, ...]:
    return tuple(lever for kind in _KINDS if (lever := kind(setting)).decisions)
