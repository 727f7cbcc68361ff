"""The summary vectors that every simulation is asked for."""

FIELD_TOTALS = ("FOPT", "FGPT", "FWPT", "FWIT", "FGIT")
WELL_TOTALS = ("WOPT", "WGPT", "WWPT", "WWIT", "WGIT")
WELL_RATES = ("WOPR", "WGPR", "WWPR", "WVPR", "WWIR", "WGIR", "WVIR")
