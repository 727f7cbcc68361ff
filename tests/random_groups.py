"""Random group controls, and the same decks with one target written in. No product code is used."""

import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from random_schedules import CELLS, MODEL, STEP_DAYS, keyword

STEPS, HISTORY = 6, 2
GROUP_MODEL = MODEL.replace("8 2 3 8", "8 2 8 8").replace("ACTDIMS\n 4 /", "ACTDIMS\n 8 /")
TREE = {"GA": "PLAT", "GB": "PLAT", "IA": "INJ", "IB": "INJ"}
HOMES = {"I1": "IA", "I2": "IB", "P1": "GA", "P2": "GA", "P3": "GB", "P4": "GB"}
PRODUCERS, INJECTORS = ("FIELD", "PLAT", "GA", "GB"), ("FIELD", "INJ", "IA")
ITEMS = {
    "GCONPROD": "mode ORAT WRAT GRAT LRAT action free guide kind onWRAT onGRAT onLRAT RESV",
    "GCONINJE": "phase mode RATE RESV REIN VREP free guide kind",
}
RATES = {
    "GCONPROD": {"ORAT": (50, 140), "WRAT": (15, 60), "LRAT": (70, 200), "RESV": (80, 220)},
    "GCONINJE": {"RATE": (70, 220), "RESV": (70, 220), "VREP": (0.7, 1.1), "REIN": (3, 9)},
}
PHASES = ("ORAT", "WRAT", "LRAT")


@dataclass
class Control:
    keyword: str
    pattern: str
    items: dict

    def text(self):
        items = (str(self.items.get(item, "1*")) for item in ITEMS[self.keyword].split())
        return keyword(self.keyword, f"'{self.pattern}' {' '.join(items)}")

    def reaches(self, name, group):
        return name == self.keyword and self.pattern in (group, f"{group[0]}*")


@dataclass
class Action:
    condition: str
    fires: int | None
    """The report step before whose keywords it has fired."""
    controls: list


@dataclass
class Step:
    wells: str = ""
    controls: list = field(default_factory=list)
    actions: list = field(default_factory=list)


class RandomField:
    """Schedules for one to three realisations, a group to control, and its target in each step."""

    def __init__(self, seed, recent):
        self.random = pick = random.Random(seed)
        self.recent = recent
        """Whether the decks are for Flow 2026.4, and so may use what 2022.10 stops at."""
        self.first = pick.choice([0, 0, HISTORY])
        self.restarts = bool(self.first) and pick.random() < 0.8
        self.skips = pick.random() < 0.5
        self.keyword = pick.choice(["GCONPROD", "GCONPROD", "GCONINJE"])
        self.group = pick.choice(PRODUCERS if self.keyword == "GCONPROD" else INJECTORS)
        self.mode = pick.choice(list(RATES[self.keyword]))
        self.schedules = [self._schedule() for _ in range(pick.choice([1, 1, 2, 3]))]
        self.plan = self._plan()

    def deck(self, steps, base=None):
        """`base` is the name of the run that writes the restart file."""
        if not base:
            return GROUP_MODEL + _text(steps)
        model = GROUP_MODEL.replace("SUMMARY", f"RESTART\n {base} {self.first} /\nSUMMARY")
        return model + (f"SKIPREST\n{_text(steps)}" if self.skips else _text(steps, self.first))

    def history(self, steps):
        return f"{GROUP_MODEL}RPTRST\n BASIC=2 /\n{_text(steps[: self.first])}"

    def planned(self, steps):
        """The schedule with the plan's numbers.

        An action's own number holds until the next. One that has none gets the plan's, for which
        this uses what the product cannot know: when the action fires.
        """
        edited, in_force = [], {}
        for at, step in enumerate(steps):
            for action in (action for earlier in steps[:at] for action in earlier.actions):
                if action.fires == at and action.controls[0].reaches(self.keyword, self.group):
                    in_force = action.controls[0].items
            if at == self.first and self.restarts:
                in_force = self._as_stored(in_force)
            own = [one for one in step.controls if one.reaches(self.keyword, self.group)]
            in_force, added = own[-1].items if own else in_force, []
            if (turn := at - self.first) >= 0:
                value = self.plan[turn]
                if own or turn == 0 or value != self.plan[turn - 1]:
                    wanted = self._with_number(in_force, value)
                    # What the restart file says already is left to it.
                    if wanted != in_force or turn:
                        added = [Control(self.keyword, self.group, wanted)]
            actions = list(map(self._amended, step.actions))
            wells = step.wells + (self._retests() if at == self.first else "")
            edited.append(Step(wells, step.controls + added, actions))
        return edited

    def _retests(self):
        """Under a plan, a well that Flow gives up on comes back, unless groups control it."""
        steps = [step for schedule in self.schedules for step in schedule]
        holders = [*steps, *(action for step in steps for action in step.actions)]
        if any(one.keyword != self.keyword for holder in holders for one in holder.controls):
            return ""
        return keyword("WTEST", "'I*' 1 P" if self.keyword == "GCONPROD" else "'P*' 1 P")

    def _amended(self, action):
        control = action.controls[0]
        if not (action.fires and control.reaches(self.keyword, self.group)):
            return action
        if action.fires <= self.first or self._heeds(control.items):
            return action
        items = self._with_number(control.items, self.plan[action.fires - 1 - self.first])
        return replace(action, controls=[control, Control(self.keyword, self.group, items)])

    def _heeds(self, items):
        action = items.get(f"on{self.mode}", items.get("action", "NONE"))
        always = self.keyword == "GCONINJE" or self.mode in ("RESV", items.get("mode"))
        return self.mode in items and (always or action != "NONE")

    def _with_number(self, given, value):
        """Where Flow does not heed that rate yet, the least that makes it cut the group back."""
        mode, items = self.mode, given | {self.mode: value}
        if not given:
            return items | {"phase": "WATER", "mode": mode, "action": "RATE"}
        own = given.get("mode", "NONE")
        if self.keyword == "GCONINJE" or own == mode:
            return items
        if not self.recent:
            return items | {"action": "RATE"} | ({"mode": mode} if mode == "RESV" else {})
        if mode == "RESV" or self._heeds(given):
            return items
        if mode != "ORAT":
            return items | {f"on{mode}": "RATE"}
        if given.get("action") == "RATE":
            return items
        if given.get("action") != "WELL":
            idle = {f"on{rate}": given.get(f"on{rate}", "NONE") for rate in ("WRAT", "LRAT")}
            return items | idle | {"action": "RATE"}
        free = {"free": "YES"} if own == "FLD" else {}
        return items | {"mode": mode, f"on{own}": "RATE"} | free

    def _as_stored(self, items):
        """A restart file holds less than the record."""
        kept = {"phase", "mode", "action", *RATES[self.keyword]}
        if self.keyword == "GCONINJE":
            kept |= {"guide", "kind"}
        items = {k: v for k, v in items.items() if k in kept}
        if items.get("action") == "WELL" or items.get("mode") == "FLD":
            items["action"] = "RATE"
        if items.get("mode") == "FLD":
            items["mode"] = "NONE"
        return items

    def _schedule(self):
        pick, count = self.random, self.first + STEPS
        steps = [Step() for _ in range(count)]
        steps[0].wells = self._wells()
        steps[pick.randrange(count)].wells += keyword("WELOPEN", "P4 OPEN")
        if pick.random() < 0.3:
            steps[pick.randrange(1, count)].wells += keyword("WELOPEN", "P2 SHUT")
        for at, step in enumerate(steps):
            if pick.random() < (0.8 if at == 0 else 0.25):
                step.controls.append(self._own_control())
            if pick.random() < 0.2:
                step.controls.append(self._other_control())
        for _ in range(pick.choice([0, 0, 1, 2] if self.recent else [0] * 7 + [1])):
            at = pick.randrange(0 if pick.random() < 0.1 else self.first, count - 1)
            taken = {action.fires for step in steps for action in step.actions}
            if (action := self._action(steps, at)).fires not in taken - {None}:
                steps[at].actions.append(action)
        return steps

    def _wells(self):
        pick, wells = self.random, list(HOMES)
        pick.shuffle(wells)
        heads = [f"{w} {HOMES[w]} {CELLS[w]} 1* {'OIL' if w[0] == 'P' else 'WATER'}" for w in wells]
        text = keyword("UDQ", "ASSIGN FU_LIM 95")
        text += keyword("WELSPECS", *heads) + keyword("GRUPTREE", *map(" ".join, TREE.items()))
        text += keyword("COMPDAT", "'*' 2* 1 2 OPEN 2* 0.2")
        text += keyword("WCONINJE", "'I*' WATER OPEN RATE 150 1* 260")
        text += keyword("WCONPROD", "'P*' OPEN LRAT 3* 70 1* 150")
        return text + keyword("WELOPEN", "P4 SHUT")

    def _number(self, name, rate):
        low, high = RATES[name][rate]
        return round(self.random.uniform(low, high), 2)

    def _own_control(self):
        by_pattern = self.group in ("GA", "GB") and self.random.random() < 0.2
        return self._control(self.keyword, "G*" if by_pattern else self.group)

    def _other_control(self):
        name = self.random.choice(list(ITEMS))
        return self._control(name, self.random.choice(INJECTORS if "INJ" in name else PRODUCERS))

    def _control(self, name, group):
        pick, rates = self.random, list(RATES[name])
        given = pick.sample(rates, pick.choice([1, 1, 2, 3]))
        items = {rate: self._number(name, rate) for rate in given}
        if "LRAT" in items and pick.random() < 0.1:
            items["LRAT"] = "FU_LIM"
        mode = pick.choice([given[0]] * 5 + ["NONE", None, "NONE" if group == "FIELD" else "FLD"])
        items |= {"mode": mode} if mode else {}
        if group != "FIELD" and pick.random() < 0.15:
            items["free"] = pick.choice(["YES", "NO"])
        if group != "FIELD" and pick.random() < 0.15:
            items |= {"guide": pick.choice([1, 50]), "kind": "RATE" if "INJ" in name else "LIQ"}
        if name == "GCONINJE":
            return Control(name, group, items | {"phase": "WATER"})
        # Flow 2022.10 cannot shut wells, nor restart from a group with no mode and no action.
        others = ["NONE", None, "WELL"] if self.recent or mode in PHASES else []
        if action := pick.choice(["RATE"] * 4 + others):
            items["action"] = action
        if self.recent and pick.random() < 0.2:
            items[pick.choice(["onWRAT", "onLRAT"])] = pick.choice(["RATE", "NONE"])
        return Control(name, group, items)

    def _action(self, steps, at):
        """Most restate the group's record with another number or a further limit."""
        pick = self.random
        controls = (one for step in steps[: at + 1] for one in step.controls)
        own = [one for one in controls if one.reaches(self.keyword, self.group)]
        control = self._own_control() if pick.random() < 0.5 else self._other_control()
        if own and pick.random() < 0.8:
            rate = pick.choice(list(RATES[self.keyword]))
            items = own[-1].items | {rate: self._number(self.keyword, rate)}
            control = Control(self.keyword, self.group, items)
        fires = pick.randrange(at + 1, len(steps))
        day = date(2030, 1, 1) + timedelta(days=fires * STEP_DAYS)
        on_date = f"YEAR = {day.year} AND /\n MNTH = {day.month} AND /\n DAY >= {day.day}"
        choices = [(on_date, fires), (on_date, fires), ("FOPT > 0", at + 1), ("FOPT > 1e9", None)]
        return Action(*pick.choice(choices), [control])

    def _plan(self):
        """Some begin with the deck's own number."""
        pick, plan = self.random, []
        controls = (one for step in self.schedules[0][: self.first + 1] for one in step.controls)
        own = [one.items for one in controls if one.reaches(self.keyword, self.group)]
        for step in range(STEPS):
            changes = step == 0 or pick.random() < 0.3
            value = self._number(self.keyword, self.mode) if changes else plan[-1]
            if step == 0 and own and pick.random() < 0.5:
                value = given if isinstance(given := own[-1].get(self.mode), float) else value
            plan.append(value)
        return plan


def _text(steps, first=0):
    text = ""
    for at, step in list(enumerate(steps))[first:]:
        text += step.wells + "".join(control.text() for control in step.controls)
        for index, action in enumerate(step.actions):
            text += keyword("ACTIONX", f"A{at}_{index} 1", action.condition)
            text += "".join(control.text() for control in action.controls) + "ENDACTIO\n"
        text += f"TSTEP\n {STEP_DAYS} /\n"
    return text
