"""Feeds the deck or the controls reader mutated input: python tests/fuzz_readers.py deck 600

Any exception but InputError is a fault, and so is an input that takes over a second.
"""

import io
import logging
import random
import re
import sys
import tempfile
import time
import traceback
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
from random_schedules import RandomSchedule
from support import rates_only_quickstart

from pipeline import InputError
from pipeline.problem.baselines import baseline_names, baseline_schedule
from pipeline.problem.build import build_problem
from pipeline.runs.example import copy_example
from pipeline.runs.init import write_study
from pipeline.study.load import load_study

CASES = Path(__file__).parent / "cases"
ODDITIES = [
    *b"/ ' \" * -- , ; ( ) [ ] 0 -1 1e308 1e-320 nan inf".split(),
    *b"9999* 0* 99999999999* 1* ? \\ $A \x00 \xff".split(),
    *(b"\n", b"\n/\n", b"\r", b"\t", b"\xef\xbb\xbf", "²".encode(), "٣".encode(), b"9" * 5000),
    *(b"31-DEC-9999", b"0001-01-01", b"stb/d", b"Total", b"'" * 301, b"[" * 500, b"*a" * 40),
    *(b"\n%s\n" % k for k in b"TITLE SKIP END INCLUDE RESTART PATHS DATES WLIST GRUPTREE".split()),
]


def mutated(pick, data, others):
    for _ in range(pick.choice([1, 1, 2, 3, 8])):
        pieces = re.split(rb"([\s,;<>]+)", data) if pick.random() < 0.7 else data.splitlines(True)
        donor = pick.choice(others)
        new = pick.choice([ODDITIES, ODDITIES, donor.split(), donor.splitlines(True), [b""]])
        at = pick.randrange(len(pieces) + 1)
        pieces[at : at + pick.choice([0, 1, 1, 3])] = [pick.choice(new)] * pick.choice(
            [1] * 9 + [200]
        )
        data = b"".join(pieces)[:100_000]
    return data


def deck_reader(folder):
    samples = [path.read_bytes() for path in sorted(CASES.rglob("*.DATA"))]
    samples += [RandomSchedule(seed, cycles=True).text().encode() for seed in range(30)]
    old = rates_only_quickstart(folder)
    old.write_text(old.read_text().replace("format_version = 2", "").replace('"deck"', "60"))

    def read(pick, path=folder / "QUICKSTART.DATA"):
        path.write_bytes(mutated(pick, pick.choice(samples), samples))
        study = old
        if pick.random() < 0.8:
            (study := folder / "new.toml").unlink(missing_ok=True)
            write_study(path, study)
        problem = build_problem(load_study(study))
        problem.case(0, inert_gas=problem.deck.find("PROPS", "SWOF") is not None).deck(
            problem.initial / 2
        )
        for name in baseline_names(problem):
            baseline_schedule(problem, name)

    return read, folder / "QUICKSTART.DATA"


def controls_reader(folder):
    samples = [path.read_bytes() for path in sorted(CASES.rglob("*.csv"))]
    samples.append(b"Plan\nDate;PRO-1 LRAT;PRO-2;Total\n;stb/d;m3/d\n01.01.2030;1,5;6;7\nSum;1\n")
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for row in (["Date", "PRO-1"], [date(2030, 1, 1), 1.5], [date(2031, 1, 1), 7]):
        book.active.append(row)
    book.active["B2"].number_format = '#,##0.0 "stb/d";[Red]-0,;"shut"'
    book.active.merge_cells("B3:C3")
    book.active.row_dimensions[9].hidden = True
    book.save(packed)
    parts = {
        name: zipfile.ZipFile(packed).read(name) for name in zipfile.ZipFile(packed).namelist()
    }
    problem = build_problem(load_study(copy_example("quickstart", folder)))

    def read(pick, path=folder / "plan"):
        if pick.random() < 0.97:
            path.write_bytes(mutated(pick, pick.choice(samples), samples))
        else:
            damaged = pick.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9])
            with zipfile.ZipFile(path, "w") as archive:
                for name, part in parts.items():
                    archive.writestr(name, mutated(pick, part, [part]) if name == damaged else part)
        problem.starting_from(path)

    return read, folder / "plan"


def main(reader, seconds, first_seed=0):
    logging.disable(logging.WARNING)
    folder = Path(tempfile.mkdtemp(prefix="fuzz-"))
    read, path = {"deck": deck_reader, "controls": controls_reader}[reader](folder)
    seed, accepted, slowest, faults = int(first_seed), 0, 0, set()
    deadline = time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        began, fault = time.process_time(), None
        try:
            read(random.Random(seed))
            accepted += 1
        except InputError:
            pass
        except Exception as error:
            fault = f"{type(error).__name__} at {traceback.extract_tb(error.__traceback__)[-1]}"
        slowest = max(slowest, spent := time.process_time() - began)
        if (fault := fault or (spent > 1 and f"{spent:.0f} s")) and fault not in faults:
            faults.add(fault)
            print(f"{fault}: {path.rename(folder / f'fault-{seed}')}", flush=True)
        seed += 1
    print(
        f"{seed - int(first_seed)} inputs, {accepted} accepted, slowest {slowest:.2f} s, "
        f"{len(faults)} faults"
    )
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
