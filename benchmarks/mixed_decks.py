"""Generated decks that mix faults, aquifers, regions and fluids, to try coarse models on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from pipeline.plan.values import Floats

SET_ASIDE = range(50)
"""The seeds that are reported. The coarse model is tuned on those from 100."""
NX, NY, NZ = 30, 24, 3
TOP, THICKNESS, DIP = 2000, 5, 0.8
"""In metres; the layers sink by the last for each column."""

_STUDY = """format_version = 2
deck = "MIXED.DATA"
horizon = { days = 1440, report_steps = 8 }
wells."P*" = { mode = "LRAT", min = 0, max = 300, initial = "deck" }
economics = { oil = 400, gas = 0.2, water_production = 40, water_injection = 20 }
[optimizer]
coarse = true
"""
_SWOF = (
    "0.2 0 1 0\n0.35 0.04 0.5 0\n0.5 0.15 0.18 0\n0.65 0.34 0.03 0\n0.8 0.6 0 0\n1 1 0 0 /",
    "0.3 0 0.8 0\n0.4 0.02 0.4 0\n0.55 0.1 0.08 0\n0.7 0.3 0 0\n1 1 0 0 /",
)
_SGOF = (
    "0 0 1 0\n0.1 0.02 0.6 0\n0.4 0.3 0.06 0\n0.79 0.9 0 0 /",
    "0 0 0.8 0\n0.1 0.01 0.45 0\n0.4 0.25 0.02 0\n0.69 0.7 0 0 /",
)
_LIVE_OIL = """PVTO
10 20 1.04 2.6 /
50 100 1.12 2 /
100 200 1.22 1.4
 400 1.19 1.6 /
/
PVDG
20 0.06 0.013
100 0.011 0.015
200 0.0055 0.02
400 0.003 0.03 /"""
_FACES = {
    "I-": (1, 1, 1, NY, 1, NZ),
    "I+": (NX, NX, 1, NY, 1, NZ),
    "J-": (1, NX, 1, 1, 1, NZ),
    "J+": (1, NX, NY, NY, 1, NZ),
    "K-": (1, NX // 3, 1, NY, 1, 1),
    "K+": (1, NX, 1, NY, NZ, NZ),
}


@dataclass
class _Draft:
    """A deck's sections as they grow, and in words what has gone into them."""

    generator: np.random.Generator
    sections: dict[str, list[str]] = field(default_factory=dict)
    features: list[str] = field(default_factory=list)
    equilibration_regions: int = 1

    def add(self, section: str, *lines: str) -> None:
        self.sections.setdefault(section, []).extend(lines)

    def pick(self, *options: str) -> str:
        if choice := options[self.generator.integers(len(options))]:
            self.features.append(choice)
        return choice

    def smooth(self) -> Floats:
        values = gaussian_filter(self.generator.normal(size=(NZ, NY, NX)), (0.6, 3, 3))
        return np.asarray((values - values.mean()) / values.std())


def write_mixed_deck(seed: int, folder: Path) -> tuple[Path, list[str]]:
    """Returns its study, and what the deck has."""
    draft = _Draft(np.random.default_rng(seed))
    _add_rock(draft)
    for number in range(draft.generator.integers(1, 3)):
        _add_barrier(draft, number)
    _add_fluids(draft)
    _add_wells(draft, _add_aquifer(draft))
    order = "RUNSPEC", "GRID", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE"
    lines = [line for name in order for line in (name, *draft.sections[name])]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "MIXED.DATA").write_text("\n".join([*lines, "END\n"]))
    (study := folder / "study.toml").write_text(_STUDY)
    return study, draft.features


def _array(name: str, values: Iterable[float]) -> str:
    return "\n".join([name, *(f"{value:.5g}" for value in values), "/"])


def _add_rock(draft: _Draft) -> None:
    count, quality = NX * NY * NZ, draft.smooth().ravel()
    draft.add("RUNSPEC", f"DIMENS\n{NX} {NY} {NZ} /", "OIL\nWATER\nMETRIC\nUNIFOUT")
    draft.add("RUNSPEC", "START\n1 JAN 2030 /", "WELLDIMS\n8 3 2 8 /", "FAULTDIM\n4 /")
    draft.add("GRID", f"DX\n{count}*30 /\nDY\n{count}*30 /\nDZ\n{count}*{THICKNESS} /")
    draft.add("GRID", _array("TOPS", np.tile(TOP + DIP * np.arange(NX), NY)))
    draft.add("GRID", _array("PORO", np.clip(0.2 + 0.03 * quality, 0.05, 0.35)))
    draft.add("GRID", _array("PERMX", 200 * np.exp(quality)))
    draft.add("GRID", "COPY\nPERMX PERMY /\nPERMX PERMZ /\n/\nMULTIPLY\nPERMZ 0.1 /\n/")
    extra = draft.pick("", "NONNC", "MULTPV", "NTG", "NNC")
    if extra == "NONNC":
        draft.add("RUNSPEC", extra)
    elif extra == "NNC":
        draft.add("GRID", f"NNC\n3 3 1 {NX - 2} {NY - 2} {NZ} 5 /\n/")
    elif extra:
        draft.add("GRID", _array(extra, np.clip(0.7 + 0.2 * draft.smooth().ravel(), 0.2, 1)))
    layout = draft.pick("one rock", "rock by layers", "rock in patches", "scattered rock")
    second = {
        "one rock": np.zeros(count, dtype=bool),
        "rock by layers": np.arange(count) // (NX * NY) == 1,
        "rock in patches": quality < -0.3,
        "scattered rock": draft.generator.random(count) < 0.3,
    }[layout]
    draft.add("REGIONS", _array("SATNUM", 1.0 + second), _array("ROCKNUM", 1.0 + second))


def _add_barrier(draft: _Draft, number: int) -> None:
    generator, name = draft.generator, f"F{number}"
    kind = draft.pick("fault", "fault", "streak", "shale", "THPRESFT", "THPRES")
    i, j = generator.integers(8, NX - 8), generator.integers(7, NY - 7)
    reach, factor = generator.choice([0.7, 1, 1]), generator.choice([0, 1e-6, 1e-4, 1e-2])
    box = f"{i} {i} 1 {int(reach * NY)} 1 {NZ}"
    face = "X"
    if generator.random() < 0.5:
        box, face = f"1 {int(reach * NX)} {j} {j} 1 {NZ}", "Y"
    if kind in ("fault", "THPRESFT"):
        draft.add("GRID", f"FAULTS\n{name} {box} {face} /\n/")
    if kind.startswith("THPRES") and "EQLOPTS\nTHPRES /" not in draft.sections["RUNSPEC"]:
        draft.add("RUNSPEC", "EQLOPTS\nTHPRES /")
    if kind == "fault":
        draft.add("GRID", f"MULTFLT\n{name} {factor} /\n/")
    elif kind == "streak":
        draft.add("GRID", f"EQUALS\nPERMX 0.01 {box} /\nPERMY 0.01 {box} /\n/")
    elif kind == "shale":
        draft.add("GRID", f"EQUALS\nMULTZ {factor} 1 {NX} 1 {NY} 1 1 /\n/")
    elif kind == "THPRESFT":
        draft.add("GRID", f"THPRESFT\n{name} {generator.integers(5, 100)} /\n/")
    elif draft.equilibration_regions == 1:
        draft.equilibration_regions = 2
        draft.add("REGIONS", _array("EQLNUM", np.tile(1.0 + (np.arange(NX) >= i), NY * NZ)))
        draft.add("SOLUTION", f"THPRES\n1 2 {generator.integers(5, 100)} /\n/")


def _add_fluids(draft: _Draft) -> None:
    fluid = draft.pick("light oil", "viscous oil", "live oil", "gas cap")
    regions, has_gas = draft.equilibration_regions, fluid in ("live oil", "gas cap")
    draft.add("RUNSPEC", "TABDIMS\n2 1 10* 2 /", f"EQLDIMS\n{regions} /")
    draft.add("PROPS", "DENSITY\n870 1020 1 /", "PVTW\n200 1.01 4.5e-5 0.5 0 /", "SWOF", *_SWOF)
    draft.add("PROPS", "ROCKOPTS\n2* ROCKNUM /", "ROCK\n200 5e-5 /\n200 4e-4 /")
    if has_gas:
        draft.add("RUNSPEC", "GAS\nDISGAS")
        draft.add("PROPS", _LIVE_OIL, "SGOF", *_SGOF)
    else:
        draft.add("PROPS", f"PVCDO\n200 1.1 1.2e-4 {1 if fluid == 'light oil' else 8} 0 /")
    water_contact = TOP + (30 if draft.pick("", "water leg") else 200)
    gas_contact, dissolved = (TOP + 7, 100) if fluid == "gas cap" else (TOP - 200, 60)
    equilibrium = f"{TOP + 7} 200 {water_contact} 0 {gas_contact} 0 1 /"
    draft.add("SOLUTION", "EQUIL", *[equilibrium] * regions)
    if has_gas:
        draft.add("SOLUTION", "RSVD", *[f"1000 {dissolved}\n3000 {dissolved} /"] * regions)


def _add_aquifer(draft: _Draft) -> bool:
    """Returns whether there is one."""
    if not (kind := draft.pick("", "AQUFETP", "AQUCT", "AQUFLUX", "AQUNUM", "AQUNUM")):
        return False
    face = draft.pick(*_FACES)
    box = list(_FACES[face])
    draft.add("RUNSPEC", f"AQUDIMS\n2 {NX * NY} 1 36 1 {NX * NY} /")
    if kind == "AQUNUM":
        # Its cells are taken from the middle layer, clear of the wells and of every face.
        cells = (f"1 {i} 2 2 1e5 2e3 0.25 300 {TOP + 20} /" for i in (2, 3))
        draft.add("GRID", "AQUNUM", *list(cells)[: draft.generator.integers(1, 3)], "/")
        draft.add("GRID", f"AQUCON\n1 {' '.join(map(str, box))} {face} /\n/")
        return True
    area = (NX * NY * 900 / 2) if face[0] == "K" else NY * 30 * NZ * THICKNESS
    definitions = {
        "AQUFETP": f"1 {TOP + 7} 200 1e8 1e-4 10 1 /\n/",
        "AQUCT": f"1 {TOP + 7} 200 100 0.2 1e-4 500 15 90 1 1 /\n/",
        "AQUFLUX": f"1 {120 / area:.3g} /\n/",
    }
    draft.add("SOLUTION", kind, definitions[kind])
    draft.add("SOLUTION", f"AQUANCON\n1 {' '.join(map(str, box))} {face} /\n/")
    return True


def _add_wells(draft: _Draft, has_aquifer: bool) -> None:
    """One in each sixth of the field. Without an aquifer, two of them inject."""
    generator = draft.generator
    places = [
        (i + generator.integers(6), j + generator.integers(6)) for i in (4, 13, 22) for j in (4, 16)
    ]
    injectors = generator.integers(0, 2) if has_aquifer else 2
    names = [f"{'I' if at < injectors else 'P'}{at}" for at in generator.permutation(len(places))]
    heads = (
        f"{name} G {i} {j} 1* {'WATER' if name[0] == 'I' else 'OIL'} /"
        for name, (i, j) in zip(names, places, strict=True)
    )
    draft.add("SUMMARY", "FOPT")
    draft.add("SCHEDULE", "WELSPECS", *heads, "/", f"COMPDAT\n'*' 2* 1 {NZ} OPEN 2* 0.2 /\n/")
    draft.add("SCHEDULE", "WCONPROD\n'P*' OPEN LRAT 3* 120 1* 100 /\n/")
    if injectors:
        draft.add("SCHEDULE", "WCONINJE\n'I*' WATER OPEN RATE 300 1* 280 /\n/")
    draft.add("SCHEDULE", "TSTEP\n8*180 /")
