"""A user's Jinja text as keywords of the schedule."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import jinja2

from pipeline.deck.inputs import users_template
from pipeline.deck.keywords import FILE_KEYWORDS, SECTIONS, Keyword
from pipeline.deck.scanner import STRAY_TEXT, scan
from pipeline.errors import InputError
from pipeline.plan.decision import Alternative, in_words

_FORBIDDEN = {
    **dict.fromkeys(("DATES", "TSTEP", "TIME"), "adds dates, and all plans share one time grid"),
    **dict.fromkeys(("WELSPECS", "WELSPECL"), "declares wells, which is for the deck to do"),
    **dict.fromkeys((*SECTIONS, "END", "ENDINC", "EXIT", "SKIPREST"), "would end the schedule"),
    **dict.fromkeys((*FILE_KEYWORDS, "PATHS", "PYACTION", "PYINPUT"), "reads other files or code"),
    **dict.fromkeys(("ACTIONX", "ENDACTIO"), "is part of an action. Use a variable in the deck's"),
}
_NOT_A_NUMBER = re.compile(r"(?<![\w'-])-?(nan|inf)(?![\w'-])")


@dataclass(frozen=True)
class Snippet:
    text: str
    source: str
    """The file, line and key that an error begins with."""
    variables: dict[str, Any] = field(hash=False)

    @lru_cache(maxsize=4096, typed=True)  # noqa: B019 - bounded; most plans repeat another's values
    def keywords(self, value: Alternative, previous: Alternative) -> tuple[Keyword, ...]:
        """Raises InputError."""
        try:
            text = users_template(self.text).render(self.variables, value=value, previous=previous)
            keywords = tuple(one for one in scan(text, "its text") if one.name)
            fault = next(filter(None, map(_fault, keywords)), None)
        except jinja2.TemplateSyntaxError as error:
            raise InputError(f"{self.source}its line {error.lineno}: {error.message}") from None
        except jinja2.UndefinedError as error:
            fault = (
                f"{error.message}. A snippet has `value`, `previous`, and those of the study's "
                "[variables] that no plan or realisation changes."
            )
        except Exception as error:  # A template's expressions can raise anything.
            fault = str(error)
        if fault:
            raise self.error(value, previous, fault)
        return keywords

    def error(self, value: Alternative, previous: Alternative, cause: str) -> InputError:
        given = f"value = {in_words(value)} and previous = {in_words(previous)}"
        return InputError(f"{self.source}with {given}: {cause.rstrip('.')}.")


def _fault(keyword: Keyword) -> str | None:
    if keyword.name == STRAY_TEXT:
        return f"{keyword.text.strip()[:40]!r} belongs to no keyword"
    if cause := _FORBIDDEN.get(keyword.name):
        return f"{keyword.name} {cause}"
    code = (line.partition("--")[0] for line in keyword.text.splitlines())
    if found := next(filter(None, map(_NOT_A_NUMBER.search, code)), None):
        return f"{keyword.name} has {found[0]}, which Flow would accept without complaint"
    return None
