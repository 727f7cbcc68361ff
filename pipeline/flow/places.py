"""Flow's messages with the user's own files and lines, in place of the copies that it ran."""

import re

from pipeline.flow.job import DECK_NAME, Job

_MOST_PLACES = 3


def in_users_terms(text: str, job: Job) -> str:
    case = job.case
    copies = "|".join(map(re.escape, [DECK_NAME, case.head_name, *case.files]))
    places: dict[str, str] = {}

    def original(name: str, line: str | None) -> str:
        if file := case.files.get(name):
            return (
                file.excerpt.place
                if file.excerpt
                else f"{file.path}{f', line {line}' * bool(line)}"
            )
        return (line and case.place_of(name, int(line), job.plan)) or "the deck"

    def replaced(match: re.Match[str]) -> str:
        if match[0] not in places:
            places[match[0]] = original(match[1], match[2])
        return places[match[0]]

    return re.sub(rf"(?<![^\s'\"(])(?:[^\s'\"(]*/)?({copies})(?:,? line:? (\d+))?", replaced, text)


def describe_failure(error: str, job: Job) -> str:
    """With the realisation, and the places of any keywords that Flow names without theirs."""
    described = in_users_terms(error, job)
    if described == error:
        words = set(re.findall(r"\b[A-Z][A-Z0-9]{2,7}\b", error))
        keywords = [*job.case.opening, *(k for events in job.case.events for k in events)]
        named = [k for k in keywords if k.name in words and k.text.count("\n") > 1]
        described += "".join(f"\n{k.name} is at {k.place}." for k in named[:_MOST_PLACES])
    return f"Realisation {job.case.realization}: {described}" if job.case.realization else described
