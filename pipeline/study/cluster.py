"""The `[cluster]` section: the jobs that `--cluster slurm`, `lsf` or `pbs` submits."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from pipeline.study.values import Count, OneOrMore, Section

BATCH_SYSTEMS = ("slurm", "lsf", "pbs")


def _matching(pattern: str, wanted: str) -> AfterValidator:
    """These end up in a job's script, where a space or a line break would begin something else."""

    def checked(text: str) -> str:
        if not re.fullmatch(pattern, text.strip()):
            raise ValueError(f"should be {wanted}, not {text!r}")
        return text.strip()

    return AfterValidator(checked)


def _days_as_hours(walltime: str) -> str:
    """Of the batch systems, only Slurm reads days."""
    if "-" not in walltime:
        return walltime
    days, hours, rest = re.split("[-:]", walltime, maxsplit=2)
    return f"{24 * int(days) + int(hours):02}:{rest}"


Word = Annotated[str, _matching(r"\w[\w.,@/:+-]*", "a name without spaces")]
Line = Annotated[str, _matching(r"[^\r\n]+", "one line")]
Memory = Annotated[
    str, _matching(r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[MGT](i?B)?", 'a size such as "16GB"')
]
Walltime = Annotated[
    str,
    _matching(r"(\d+-)?\d+:[0-5]\d:[0-5]\d", 'hours:minutes:seconds, such as "08:00:00"'),
    AfterValidator(_days_as_hours),
]


class Cluster(Section):
    jobs: Annotated[Count, Field(le=10_000)] = 1
    cores: Annotated[Count, Field(le=1024)] = 1
    memory: Memory | None = None
    walltime: Walltime = "08:00:00"
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    directives: Annotated[list[Line], OneOrMore] = Field(default_factory=list)
    prologue: Annotated[list[str], OneOrMore] = Field(default_factory=list)
