"""Whether the deck lets a well wait for a rig."""

from datetime import datetime

from pipeline.decisions.setting import Setting
from pipeline.plan.grid import DAY
from pipeline.plan.values import number


def fault_of(setting: Setting, name: str, duration: int, end: int) -> str | None:
    """`end` is when the well is ready in the deck's order, or 0 if that leaves it out."""
    well, horizon, rules = setting.schedule.wells[name], setting.horizon, setting.rules[name]
    past = (c for c in well.changes if c.time < horizon.start or c.keyword == "RESTART")
    if flowed := next((change for change in past if change.after.flows), None):
        return f"{name} already flows on {flowed.time:%Y-%m-%d}, before the horizon."
    days = number(horizon.days[-1])
    if duration >= horizon.seconds[-1]:
        return f"{name} does not fit: it takes {number(duration / DAY)} days of {days}."
    if end >= horizon.seconds[-1]:
        breaks = ", shorten the breaks" * bool(setting.study.file.drilling.breaks)
        remedy = f"Raise rigs under [drilling]{breaks}, or make wells optional."
        return (
            f"the programme does not fit: in the deck's order, {name} is ready on day "
            f"{number(end / DAY)} of {days}. {remedy}"
        )
    if action := setting.schedule.action_opening(name):
        return f"an action could open {name} before it is drilled ({action.place})."
    if rules.summed:
        return f"{name} is in a limit on a sum, which would count it undrilled. Limit a result."
    # Without `available`, a plan runs a well that the deck does not only if it says nothing of it.
    is_free = not any(one.after.mode or one.after.status == "SHUT" for one in well.changes)
    if not _opening(setting, name) and (rules.passive or not (rules.window or is_free)):
        return (
            f"the deck never runs {name} in the horizon. "
            'Give it a mode, a target and available = "always".'
        )
    return None


def _opening(setting: Setting, name: str) -> datetime | None:
    """When the deck first runs the well."""
    horizon = setting.horizon
    controls = setting.schedule.wells[name].controls_between(horizon.start, horizon.dates[-1])
    return next((time for time, control in controls.items() if control.flows), None)


def delay_of(setting: Setting, name: str, days: float) -> str | None:
    completed, opens = setting.schedule.wells[name].completed, _opening(setting, name)
    since = max(filter(None, (completed, opens)), default=None)
    if not since or setting.horizon.second_of(since) <= days * DAY:
        return None
    kept = f"The deck keeps {name} from flowing until {since:%Y-%m-%d}"
    if setting.rules[name].window and since != completed:
        return f"{kept} in the baselines, so some of the gain may be from opening it earlier."
    return f"{kept}, even if drilled earlier."
