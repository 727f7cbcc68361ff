"""Files of a run's folder that more than one command reads."""

RESULT = "result.json"
CONTROLS = "controls.csv"
BY_DATE = "controls_by_date.csv"
SWEEP_PAGE, SWEEP_TABLE, SWEEP_DATA = "sweep.html", "sweep.csv", "sweep_data"
