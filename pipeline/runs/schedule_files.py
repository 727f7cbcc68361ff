"""A plan as keywords to paste into the deck."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from pathlib import Path

from pipeline.deck.keywords import OUR_OWN, Keyword
from pipeline.files import write_atomically
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.resources import template
from pipeline.runs.kept_deck import KeptDeck


def write_schedules(
    path: Path, title: str, problem: Problem, plan: Plan, best: KeptDeck, retest: bool
) -> list[str]:
    """Write the first realisation's at `path`. Returns warnings of what it cannot hold.

    If the others differ from it, each realisation has its own beside its deck in `best`.
    """
    cases = problem.cases()
    earlier = [list(_changes(case.opening, case.for_plan(plan).opening)) for case in cases]
    schedules = [
        edit.lead_in + case.schedule(plan, retest)
        for edit, case in zip(problem.schedule_edits, cases, strict=True)
    ]
    texts = {
        name: template("schedule.inc.j2").render(
            title=title,
            start=problem.grid.start,
            end=problem.grid.dates[-1],
            changes=changes,
            schedule=schedule,
        )
        for name, changes, schedule in zip(problem.names, earlier, schedules, strict=True)
    }
    write_atomically(path, texts[problem.names[0]])
    warnings = []
    if any(earlier):
        warnings.append(
            f"Pasting {path.name} is not enough: the plan also changes the deck ahead of it. "
            "The comments at its top say how."
        )
    added = ("".join(new for _, new in changes) for changes in earlier)
    if _are_alike(map("".join, zip(added, schedules, strict=True))):
        return warnings
    for name, text in texts.items():
        write_atomically(_own_path(best, name, path.name), text)
    example = _own_path(best, problem.names[-1], path.name).relative_to(path.parent)
    return [
        *warnings,
        f"The realisations' schedules differ, and {path.name} is that of {problem.names[0]}. "
        f"Each has its own, such as {example}.",
    ]


def _changes(own: Sequence[Keyword], edited: Sequence[Keyword]) -> Iterator[tuple[str, str]]:
    """Each place at which a plan edits the deck, in words, and the keywords that go there."""
    if own is edited:
        return
    matcher = SequenceMatcher(None, [k.text for k in own], [k.text for k in edited], autojunk=False)
    for tag, first, after, *span in matcher.get_opcodes():
        new = "".join(keyword.text for keyword in edited[slice(*span)])
        if tag == "insert":
            last = next(one for one in reversed(own[:first]) if one.place != OUR_OWN)
            yield f"Add after {last.name} ({last.place}):", new
        elif tag != "equal":
            old = ", ".join(f"{one.name} ({one.place})" for one in own[first:after])
            yield f"Replace {old} by:" if new else f"Remove {old}.", new


def _are_alike(texts: Iterable[str]) -> bool:
    """Comments and spacing apart."""
    words = {
        tuple(word for line in text.splitlines() for word in line.split("--")[0].split())
        for text in texts
    }
    return len(words) == 1


def _own_path(best: KeptDeck, realization: str, name: str) -> Path:
    deck = best.files("")[best.problem.names.index(realization)]
    return deck.with_name(f"{deck.name}.{name}" if deck.parent == best.folder else name)
