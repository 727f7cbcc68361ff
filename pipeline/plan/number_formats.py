"""What a cell's number format says about the number in it."""

import re
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][-+]|.', re.IGNORECASE | re.DOTALL)
_DIVIDES_BY_1000 = re.compile(r"[0#?]\.?(,+)(?![,0#?])")
_DAYS = ("d", "day", "days")


def with_format(value: float, number_format: str) -> str:
    """The stored number in full, and in brackets any unit or other text that is shown with it."""
    label = _label(number_format, is_zero=value == 0)
    digits = f"{value * 100:.15g}" if label == "%" else str(value)
    if re.fullmatch(r"\d+\.\d{3}", digits):
        digits += "0"  # so that its point cannot be taken for a thousands separator
    return f"{digits} [{label}]" if label else digits


@lru_cache
def _label(number_format: str, is_zero: bool) -> str:
    if is_zero:  # It is the same in any unit, and is often shown as a dash or a word.
        return ""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    # The first section is for positive numbers, unless conditions choose among them.
    chosen = sections if re.search(r"\[[<>=]", number_format) else sections[:1]
    return " or ".join(dict.fromkeys(filter(None, map(_section_label, chosen))))


def _section_label(tokens: list[str]) -> str:
    text = re.sub(r"[()\[\]]", "", "".join(map(_literal, tokens))).strip(" -+:\xa0")
    code = "".join(token for token in tokens if len(token) == 1)
    if divided := _DIVIDES_BY_1000.search(code):
        if (divided[1], text.lower()) in ((",", "k"), (",,", "m")):
            return ""
        return f"{text} shown divided by {1000 ** len(divided[1])}".strip()
    if text == "%" and "%" not in tokens:  # In quotes, the sign does not multiply by 100.
        return "percent"
    return "" if text.lower() in _DAYS or not re.search(r"[\w%]", text) else text


def _literal(token: str) -> str:
    if token.startswith(('"', "\\")):
        return token[1:].removesuffix('"')
    if token.startswith("[$"):  # A currency, which may be any text, and then a locale.
        return token[2:-1].partition("-")[0]
    return token if len(token) == 1 and token not in "0#?.,@" else ""
