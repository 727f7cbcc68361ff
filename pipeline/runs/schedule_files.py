"""A plan as keywords to paste into the deck."""

from collections.abc import Collection
from pathlib import Path

from pipeline.files import write_atomically
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.resources import template
from pipeline.runs.kept_deck import KeptDeck


def write_schedules(
    path: Path, title: str, problem: Problem, plan: Plan, best: KeptDeck, retest: bool
) -> list[str]:
    """Write the first realisation's at `path`. Returns a warning if the others differ from it.

    Each realisation then has its own beside its deck in `best`.
    """
    texts = {
        name: template("schedule.inc.j2").render(
            title=title,
            start=problem.grid.start,
            end=problem.grid.dates[-1],
            schedule=edit.lead_in + case.schedule(plan, retest),
        )
        for name, edit, case in zip(
            problem.names, problem.schedule_edits, problem.cases(), strict=True
        )
    }
    write_atomically(path, texts[problem.names[0]])
    if _are_alike(texts.values()):
        return []
    for name, text in texts.items():
        write_atomically(_own_path(best, name, path.name), text)
    example = _own_path(best, problem.names[-1], path.name).relative_to(path.parent)
    return [
        f"The realisations' schedules differ, and {path.name} is that of {problem.names[0]}. "
        f"Each has its own, such as {example}."
    ]


def _are_alike(texts: Collection[str]) -> bool:
    """Comments and spacing apart."""
    words = {
        tuple(word for line in text.splitlines() for word in line.split("--")[0].split())
        for text in texts
    }
    return len(words) == 1


def _own_path(best: KeptDeck, realization: str, name: str) -> Path:
    deck = best.files("")[best.problem.names.index(realization)]
    return deck.with_name(f"{deck.name}.{name}" if deck.parent == best.folder else name)
