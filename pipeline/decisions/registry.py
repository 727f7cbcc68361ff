"""The kinds of decision that a study can have."""

from pipeline.decisions.combined import Kinds
from pipeline.decisions.drilling import Programme
from pipeline.decisions.groups.targets import GroupTargets
from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting
from pipeline.decisions.water_cuts import WaterCutLimits
from pipeline.decisions.wells.targets import WellTargets

KINDS: list[type[Kind]] = [
    WellTargets,
    WaterCutLimits,
    GroupTargets,
    Programme,
]
"""In the order of their rows and keywords, on which released searches and stores depend."""


def read_kinds(setting: Setting) -> Kinds:
    return Kinds(tuple(kind.read(setting) for kind in KINDS))


def modes_of_kinds() -> list[str]:
    return [mode for kind in KINDS for mode in kind.MODES]


def files_of_kinds() -> list[str]:
    return [name for kind in KINDS for name in kind.FILES]
