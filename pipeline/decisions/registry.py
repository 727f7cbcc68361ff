"""The kinds of decision that a study can have."""

from pathlib import Path
from typing import Any

from pipeline.decisions.combined import Kinds
from pipeline.decisions.drilling.programme import Programme
from pipeline.decisions.groups.targets import GroupTargets
from pipeline.decisions.kind import Kind
from pipeline.decisions.own.snippets import Snippets
from pipeline.decisions.own.variables import TemplateVariables
from pipeline.decisions.placement.kind import Placement
from pipeline.decisions.setting import Setting
from pipeline.decisions.water_cuts import WaterCutLimits
from pipeline.decisions.wells.targets import WellTargets
from pipeline.decisions.zones.kind import Zones
from pipeline.study.load import Study, load_study
from pipeline.study.model import StudyFile, with_keys

KINDS: list[type[Kind]] = [
    WellTargets,
    WaterCutLimits,
    GroupTargets,
    Programme,
    Placement,
    Zones,
    TemplateVariables,
    Snippets,
]
"""In the order of their rows and keywords, on which released searches and stores depend."""


def study_model() -> type[StudyFile]:
    return with_keys(
        {name: one for kind in KINDS for name, one in kind.KEYS.items()},
        {name: one for kind in KINDS for name, one in kind.WELL_KEYS.items()},
    )


def read_study(path: Path) -> Study:
    """With the keys of every kind."""
    return load_study(path, study_model())


def read_kinds(setting: Setting) -> Kinds:
    return Kinds(tuple(kind.read(setting) for kind in KINDS))


def first_variables(study: Study) -> dict[str, Any]:
    return {name: value for kind in KINDS for name, value in kind.first_variables(study).items()}


def modes_of_kinds() -> list[str]:
    return [mode for kind in KINDS for mode in kind.MODES]


def files_of_kinds() -> list[str]:
    return [name for kind in KINDS for name in kind.FILES]
