"""The names that people give to units, and how large each is."""

import re
from collections.abc import Iterator, Mapping

_BARREL, _CUBIC_FOOT, _PSI = 0.158987294928, 0.028316846592, 0.0689475729317
_CUBED = r" ?\^?[3³]"
_RATES = ("liquid", "gas", "reservoir")

_VOLUMES = {
    # In cubic metres, with the kinds of rate that each can measure.
    rf"m{_CUBED}|cubic met(?:er|re)s?": (1, _RATES),
    rf"s ?m{_CUBED}|scm|(?:standard|std) (?:m{_CUBED}|cubic met(?:er|re)s?)": (1, _RATES[:2]),
    rf"r ?m{_CUBED}": (1, ("reservoir",)),
    r"bbls?|barrels?": (_BARREL, ("liquid", "reservoir")),
    r"stb[ow]?|stock[- ]tank barrels?|b[owlf]?(?= ?/|p?d)": (_BARREL, ("liquid",)),
    r"rb|rbbls?|reservoir barrels?": (_BARREL, ("reservoir",)),
    rf"scf|(?<=[a-z])cf|cf(?= ?/|p?d)|s?ft{_CUBED}|(?:standard )?cubic f(?:ee|oo)t": (
        _CUBIC_FOOT,
        ("gas",),
    ),
    # These would need a density, a heating value or a definition.
    rf"nm{_CUBED}|boe|tonnes?|tons?|gal(?:lon)?s?|lit(?:er|re)s?|(?:t|kg|l)(?= ?/|pd)": (0, ()),
}
_SCALES = {
    r"k|kilo|thousands?|1[,. ]?000s?|(?<!\d[,. '])['\u2019]?000s?|1?e\+?3|10\^?[3³]": 1e3,
    r"mm|millions?|mill\.?|1[,. ]?000[,. ]?000|1?e\+?6|10\^?[6⁶]": 1e6,
    # "M" alone is a thousand to some and a million to others.
    r"m|g|mega|billions?|1?e\+?\d|10\^?\d": 0,
}
_PER = r"(?: ?/ ?| per | an? | each )"
_TIMES = {
    rf"{_PER}(?:d|days?)|p?d| ?[ .·]d(?:ay)?(?:\^?-1|⁻¹)": 1,
    rf"{_PER}(?:h|hrs?|hours?)|ph": 24,
    rf"{_PER}(?:s|sec|second|min|minute|wk|week|mo|mth|month|y|yr|year|a|annum|[cs]d)": 0,
}
_PRESSURES = {
    # In bar. A gauge pressure would need that of the air.
    r"bars?a?": 1,
    r"atma?": 1.01325,
    r"psia?": _PSI,
    r"kpa": 0.01,
    r"mpa": 10,
    r"barg|psig|kpag|mpag|pa|kgf?/cm[2²]": 0,
}
_SCALE, _TIMES_SIGN = "|".join(_SCALES), r"[x\u00d7*]"
_UNIT = re.compile(
    rf"(?<![^\W_])(?:(?P<pressure>{'|'.join(_PRESSURES)})"
    rf"|(?:(?:{_TIMES_SIGN} ?)?(?P<scale>{_SCALE})(?: of)? ?)??"
    rf"(?P<volume>{'|'.join(_VOLUMES)})(?: of (?:oil|water|liquid|gas))?"
    rf"(?P<time>{'|'.join(_TIMES)})?"
    rf"(?: ?{_TIMES_SIGN} ?(?P<factor>{_SCALE}))?)(?![^\W_])",
    re.IGNORECASE,
)
_LIKE_A_RATE = re.compile(r"(?<![\w/])[a-z][\w³^]{1,12}/(?:d|day|h|hr|hour)(?![\w/])", re.I)
_PRICE_PER = re.compile(r"(?:/|\bper|\ba) ?$", re.IGNORECASE)
_NOT_A_FLOW = re.compile(r"[km]?(?:usd|eur|gbp|nok|cad|aud|cost|dollars?|days?|mm|yy+)/", re.I)


def is_unit(text: str) -> bool:
    return bool(_parsed(text) or _LIKE_A_RATE.fullmatch(text.strip("()[] ")))


def is_pressure(unit: str) -> bool:
    return bool((parts := _parsed(unit)) and parts["pressure"])


def is_scaled(unit: str) -> bool:
    """Whether it counts thousands or millions."""
    return bool((parts := _parsed(unit)) and (parts["scale"] or parts["factor"]))


def as_rate(unit: str) -> str:
    """A volume for each day, where it names no time."""
    parts = _parsed(unit)
    return f"{unit}/d" if parts and parts["volume"] and not parts["time"] else unit


def mentions(text: str) -> Iterator[re.Match[str]]:
    """The units in a title or a note, each with its multiplier. Prices do not count."""
    for found in _UNIT.finditer(text):
        if not _PRICE_PER.search(text[max(found.start() - 5, 0) : found.start()]):
            yield found
    for found in _LIKE_A_RATE.finditer(text):
        if not (_parsed(found[0]) or _NOT_A_FLOW.match(found[0])):
            yield found


def size_of(unit: str, kind: str) -> float | None:
    """In cubic metres a day, or in bar. None if it is in doubt, or no unit of that kind."""
    if not (parts := _parsed(unit)):
        return None
    if kind == "pressure":
        return _looked_up(parts["pressure"], _PRESSURES) or None
    if not (parts["volume"] and parts["time"]) or parts["factor"]:  # "x 1000" can mean either way.
        return None
    size, kinds = next(
        measure
        for names, measure in _VOLUMES.items()
        if (found := re.compile(names, re.I).match(parts.string, parts.start("volume")))
        and found.end() == parts.end("volume")
    )
    scale = _looked_up(parts["scale"], _SCALES) if parts["scale"] else 1
    if (parts["scale"] or "").lower() == "m" and size == _CUBIC_FOOT:
        scale = 1e3  # Of cubic feet, it is a thousand to all.
    if (parts["scale"] or "").lower() == "mm" and size == 1:
        return None
    return (size * scale * _looked_up(parts["time"], _TIMES) or None) if kind in kinds else None


def _parsed(unit: str) -> re.Match[str] | None:
    return _UNIT.fullmatch(" ".join(re.sub(r"[()\[\]]", " ", unit[:60]).split()))


def _looked_up(name: str | None, sizes: Mapping[str, float]) -> float:
    return next((size for names, size in sizes.items() if re.fullmatch(names, name or "", re.I)), 0)
