"""Flow's messages with the user's own files and lines, in place of the copies that it ran."""

import re
from functools import cache

from pipeline.flow.job import DECK_NAME, Job

_MOST_PLACES = 3


def in_users_terms(text: str, job: Job) -> str:
    case = job.case
    copies = "|".join(map(re.escape, [DECK_NAME, case.head_name, *case.files]))
    places_in = cache(lambda name: dict(enumerate(case.places_in(name, job.plan), start=1)))

    def original(name: str, line: str | None) -> str:
        if file := case.files.get(name):
            return (
                file.excerpt.place
                if file.excerpt
                else f"{file.path}{f', line {line}' * bool(line)}"
            )
        return (line and places_in(name).get(int(line))) or "the deck"

    pattern = rf"(?<![^\s'\"(])(?:[^\s'\"(]*/)?({copies})(?:,? line:? (\d+))?"
    return re.sub(pattern, lambda match: original(match[1], match[2]), text)


def describe_failure(error: str, job: Job) -> str:
    """With the realisation, and the places of any keywords that Flow names without theirs."""
    described = in_users_terms(error, job)
    if described == error:
        words = set(re.findall(r"\b[A-Z][A-Z0-9]{2,7}\b", error))
        keywords = [*job.case.opening, *(k for events in job.case.events for k in events)]
        named = [k for k in keywords if k.name in words and k.text.count("\n") > 1]
        described += "".join(f"\n{k.name} is at {k.place}." for k in named[:_MOST_PLACES])
    return f"Realisation {job.case.realization}: {described}" if job.case.realization else described
