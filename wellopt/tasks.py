"""The Luigi tasks: `luigi --module wellopt.tasks Optimize --study STUDY --out DIR`."""

from pipeline.tasks import *  # noqa: F403
from pipeline.tasks import __all__  # noqa: F401
