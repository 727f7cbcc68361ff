"""The same deck, written in other ways that Flow accepts."""

import random
import re

KEYWORD = re.compile(r"(?m)^([A-Z][A-Z0-9]*)$")
REMARKS = ("rates in Sm3/d", "/", "-- it's a/b", "PORO / WCONPROD", "=====", "'quoted' text")
TITLES = ("", "GAS", "FIELD study / phase 2", "-- no title", "SCHEDULE", "'A' 1*")
NOTES = ("", "-- END", "--INCLUDE 'x' /", "  \t", "SKIP\nTSTEP\n 9 /\nENDSKIP")
OUTPUT = (
    "RPTRST\n BASIC=2\n SWAT /\n",
    "RPTSCHED\n/\n",
    "NOECHO\n",
    "SAVE\n",
    "MESSAGES\n 2* 9 /\n/\n",
)


def rewritten(text, seed, folder):
    """Writes the deck under `folder`, and returns a path to it."""
    pick = random.Random(seed)
    pieces = KEYWORD.split(text)[1:]
    keywords = [
        _varied(pick, name, body, in_schedule="SCHEDULE" in pieces[: 2 * at])
        for at, (name, body) in enumerate(zip(pieces[::2], pieces[1::2], strict=True))
    ]
    keywords.insert(pick.randint(1, 4), f"TITLE\n{pick.choice(TITLES)}\n")
    keywords.insert(1, "PATHS\n 'P' 'parts' /\n/\nPATHS\n 'P' 'nowhere' /\n/\n")
    real = folder / "real"
    (real / "parts").mkdir(parents=True)
    for number in range(pick.randint(0, 6)):
        first = pick.randrange(2, len(keywords))
        after = first + pick.randint(1, 9)
        ending = pick.choice(["", "ENDINC\nPORO\n 1 /\n"])
        _save(pick, real / f"parts/{number}.inc", "".join(keywords[first:after]) + ending)
        keywords[first:after] = [
            f"INCLUDE  a remark\n '{pick.choice(['$P', 'parts'])}/{number}.inc' / x\n"
        ]
    _save(pick, real / "CASE.DATA", "".join(keywords) + pick.choice(["", "END\nTSTEP\n 1"]))
    if pick.random() < 0.5:
        return real / "CASE.DATA"
    (folder / "LINK.DATA").symlink_to(real / "CASE.DATA")
    return folder / "LINK.DATA"


def _varied(pick, name, body, in_schedule):
    def sometimes(choices):
        return pick.choice(choices) if pick.random() < 0.3 else ""

    raw = name in ("UDQ", "ACTIONX")  # Their records end at a line's last slash.
    lines = []
    for line in body.splitlines()[1:]:
        if not raw:
            line = re.sub(
                r"(?<= )(OPEN|SHUT|LRAT|WATER)(?= )",
                lambda m: sometimes([f"'{m[0]}'"]) or m[0],
                line,
            )
            line = line.replace(" 1* ", sometimes(["\n 1*\n ", "\t1*,"]) or " 1* ")
            line += (
                sometimes([" remark, in m3/d", " -- isn't", " TSTEP"]) if line.endswith("/") else ""
            )
        lines += [line, sometimes(NOTES[:4])]
    name += sometimes(["S", "XYZ"]) if len(name) == 8 else ""
    spelling = sometimes([name.lower(), name.title()]) or name
    head = sometimes([" ", "\t"]) + f"{spelling} {sometimes(REMARKS)}"
    output = sometimes(OUTPUT) if in_schedule and name == "TSTEP" else ""
    return output + "\n".join([head, *lines, sometimes(NOTES), ""])


def _save(pick, path, text):
    path.write_bytes(text.replace("\n", pick.choice(["\n", "\r\n"])).encode())
