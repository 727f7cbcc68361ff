"""The kinds of value that a study holds, each in the spellings that people use."""

import re
from datetime import date, datetime, time
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

LAST_YEAR = 8000
_LARGEST = 1e30


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


def _not_huge(value: float) -> float:
    """Sums and products of such numbers stay finite."""
    if abs(value) > _LARGEST:
        raise ValueError(f"should be at most {_LARGEST:g} in size, not {value:g}")
    return value


def _moment(value: Any) -> datetime:
    if isinstance(value, str) and re.match(r"\s*\d{4}[-/.]\d\d[-/.]\d\d", value):
        day, rest = value.strip()[:10], value.strip()[10:]
        value = datetime.fromisoformat(re.sub(r"[/.]", "-", day) + rest)
    if isinstance(value, datetime):
        # A deck has no time zone, so the clock time stands as it is written.
        return value.replace(tzinfo=None, microsecond=0)
    if isinstance(value, date):
        return datetime.combine(value, time())
    raise ValueError(f"write the date as year-month-day, such as 2031-01-31, not {value!r}")


def _not_too_late(moment: datetime) -> datetime:
    if moment.year > LAST_YEAR:
        raise ValueError(f"should be in the year {LAST_YEAR} at the latest")
    return moment


def deck_text(value: Any) -> Any:
    """Refuses what could not stand in a record of a deck."""
    if isinstance(value, list):
        return [deck_text(item) for item in value]
    if isinstance(value, dict):
        return {key: deck_text(item) for key, item in value.items()}
    if str(value).strip().lower() in ("", "nan", "inf", "-inf"):
        raise ValueError("is empty or not finite, which Flow would accept without complaint")
    if "\n" in str(value):
        raise ValueError("has a line break, which would start a new line of the deck")
    return value


def _word_or_value(value: Any) -> str:
    return WORD.tag if isinstance(value, str) and value.strip().isalpha() else VALUE.tag


WORD, VALUE, LIST = Tag("<word>"), Tag("<value>"), Tag("<list>")
WordOrValue = Discriminator(_word_or_value)
"""For a key that takes a value or a word such as "deck", so that an error is about just one."""
ListOrValue = Discriminator(lambda value: LIST.tag if isinstance(value, list) else VALUE.tag)

Upper = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)
Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)

Number = Annotated[float, BeforeValidator(_not_boolean)]
Price = Annotated[Number, AfterValidator(_not_huge)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Cost = Annotated[NotNegative, AfterValidator(_not_huge)]
Weight = Annotated[Positive, AfterValidator(_not_huge)]
Fraction = Annotated[Number, Field(gt=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Count = Annotated[Whole, Field(ge=1)]
Moment = Annotated[datetime, BeforeValidator(_moment), AfterValidator(_not_too_late)]
Names = Annotated[list[str], OneOrMore]
Variables = dict[str, Annotated[Any, AfterValidator(deck_text)]]
