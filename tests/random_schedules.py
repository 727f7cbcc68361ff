"""Random schedules on a small three-phase field, with the features that other people's have."""

import random

STEPS, STEP_DAYS = 12, 60
MODEL = """RUNSPEC
DIMENS
 6 6 2 /
OIL
WATER
GAS
METRIC
TABDIMS
/
EQLDIMS
/
WELLDIMS
 8 2 3 8 6* 2 4 /
VFPPDIMS
 3 2 2 1 1 1 /
UDQDIMS
/
UDADIMS
 20 1* 20 /
ACTDIMS
 4 /
START
 1 JAN 2030 /
UNIFIN
UNIFOUT
GRID
DX
 72*50 /
DY
 72*50 /
DZ
 72*5 /
TOPS
 36*2200 /
PORO
 72*0.2 /
PERMX
 36*300 36*100 /
PERMY
 72*200 /
PERMZ
 72*20 /
PROPS
DENSITY
 870 1020 1 /
PVTW
 220 1.01 4.5e-5 0.5 0 /
PVDO
 50 1.13 3 500 1.06 3 /
PVDG
 20 0.05 0.02 100 0.01 0.02 500 0.003 0.03 /
ROCK
 220 5e-5 /
SWOF
 0.2 0 1 0  0.4 0.067 0.363 0  0.6 0.267 0.064 0  0.8 0.6 0 0  1 1 0 0 /
SGOF
 0 0 1 0  0.3 0.1 0.2 0  0.79 0.8 0 0 /
SOLUTION
EQUIL
 2200 220 2600 0 1000 0 /
SUMMARY
FOPT
FGPT
FWPT
FWIT
FGIT
WWCT
/
SCHEDULE
"""
LIFT_TABLE = """VFPPROD
 1 2200 LIQ WCT GOR THP ' ' METRIC BHP /
 1 100 400 /
 10 50 /
 0 1 /
 0 /
 0 /
 1 1 1 1 170 180 220 /
 1 2 1 1 180 190 230 /
 2 1 1 1 210 220 260 /
 2 2 1 1 220 230 270 /
"""
CELLS = {"I1": "1 1", "I2": "4 3", "P1": "6 6", "P2": "6 1", "P3": "1 6", "P4": "3 5"}
ITEMS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP")


def keyword(name, *records):
    return f"{name}\n" + "".join(f" {record} /\n" for record in records) + "/\n"


class RandomSchedule:
    """`blocks` has the keywords of each report step. The first `history` steps are a history."""

    def __init__(self, seed, cycles):
        self.random = random.Random(seed)
        self.numbers = {}
        self.injects = {}
        self.history = self.random.choice([0, 0, 2])
        self.blocks = [self._start()]
        events = [self._restate, self._target, self._multiply, self._toggle, self._swap_phase]
        events += [self._economic_limit, self._action, self._group, self._convert, self._drill]
        events += [self._cycle] if cycles else []
        if self.history:
            self.blocks[0] += keyword("WCONHIST", "'P*' OPEN LRAT 30 5 0")
            self.blocks += [keyword("WCONHIST", "P2 OPEN ORAT 0 0 0"), ""]
        self.blocks[-1] += "".join(map(self._produce, ["P1", "P2", "P3"]))
        while len(self.blocks) < self.history + STEPS:
            chosen = self.random.sample(events, self.random.choice([0, 1, 2, 2]))
            self.blocks.append("".join(event() for event in chosen))

    def text(self, model=MODEL):
        return model + "".join(f"{block}TSTEP\n {STEP_DAYS} /\n" for block in self.blocks)

    def _start(self):
        text = LIFT_TABLE + keyword("UDQ", "ASSIGN FU_PMIN 190", "ASSIGN FU_RATE 35")
        text += "".join(map(self._complete, ["I1", "I2", "P1", "P2", "P3"]))
        text += keyword("WLIST", "'*SOUTH' NEW P1 P3")
        return text + self._inject("I1", "WATER") + self._inject("I2", "WATER")

    def _complete(self, well):
        phase = "WATER" if well[0] == "I" else "OIL"
        text = keyword("WELSPECS", f"{well} G{well[0]} {CELLS[well]} 1* {phase}")
        return text + keyword("COMPDAT", f"{well} 2* 1 2 OPEN 2* 0.2")

    def _producer(self):
        return self.random.choice(sorted(self.numbers))

    def _produce(self, well):
        pick = self.random
        mode = pick.choice(["LRAT", "LRAT", "ORAT", "RESV", "BHP", "THP"])
        values = {"BHP": pick.choice([150, 180, 205, "FU_PMIN"])}
        for item in sorted({mode, pick.choice(["WRAT", "LRAT", mode])} - {"BHP", "THP"}):
            values[item] = "FU_RATE" if pick.random() < 0.1 else {"WRAT": 15}.get(item, 50)
        lift = "12 1" if mode == "THP" or pick.random() < 0.2 else ""
        self.numbers[well] = sorted(item for item in values if isinstance(values[item], int))
        items = " ".join(str(values.get(item, "1*")) for item in ITEMS)
        return keyword(
            "WCONPROD", f"{well} {pick.choice(['OPEN'] * 5 + ['SHUT'])} {mode} {items} {lift}"
        )

    def _inject(self, well, phase):
        self.injects[well] = phase
        rate = self.random.choice([60, 90]) * (100 if phase == "GAS" else 1)
        items = self.random.choice([f"RATE {rate} 1* 280", f"RATE {rate} 70 300", "BHP 2* 235"])
        return keyword("WCONINJE", f"{well} {phase} OPEN {items}")

    def _restate(self):
        return self._produce(self._producer())

    def _target(self):
        well, item = self._producer(), self.random.choice(["LRAT", "ORAT", "BHP"])
        if item != "BHP" and item not in self.numbers[well]:
            item = "WRAT"
        return keyword("WELTARG", f"{well} {item} {200 if item == 'BHP' else 25}")

    def _multiply(self):
        well = self._producer()
        rates = [item for item in self.numbers[well] if item != "BHP"]
        return keyword("WTMULT", f"{well} {self.random.choice(rates)} 0.7") if rates else ""

    def _toggle(self):
        wells = self.random.choice([self._producer(), "'*SOUTH'", "I2"])
        return keyword("WELOPEN", f"{wells} {self.random.choice(['OPEN', 'SHUT', 'STOP'])}")

    def _swap_phase(self):
        return self._inject("I2", "GAS" if self.injects["I2"] == "WATER" else "WATER")

    def _economic_limit(self):
        well = self._producer()
        test = keyword("WTEST", f"{well} 170 E") if self.random.random() < 0.3 else ""
        return keyword("WECON", f"{well} 2* 0.15 2* WELL") + test

    def _action(self):
        if sum(block.count("ACTIONX") for block in self.blocks) >= 3:
            return ""
        effect = self.random.choice([("WELOPEN", "'?' SHUT"), ("WELTARG", "P1 BHP 210")])
        condition = keyword("ACTIONX", f"A{len(self.blocks)} 1", "WWCT 'P1' > 0.05")
        return f"{condition}{keyword(*effect)}ENDACTIO\n"

    def _group(self):
        well = self._producer()
        self.numbers[well] = []
        target = keyword("GCONPROD", "GP LRAT 3* 110 RATE")
        return target + keyword("WCONPROD", f"{well} OPEN GRUP 5* 170")

    def _convert(self):
        return "" if self.numbers.pop("P2", None) is None else self._inject("P2", "WATER")

    def _drill(self):
        return "" if "P4" in self.numbers else self._complete("P4") + self._produce("P4")

    def _cycle(self):
        return keyword("WCYCLE", f"{self._producer()} 120 60")
