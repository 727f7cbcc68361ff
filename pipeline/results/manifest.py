"""`manifest.json`: the inputs that a folder's results belong to."""

from pydantic import JsonValue

from pipeline.results.stored import Record, Versioned


class EngineUsed(Record):
    name: str
    version: str
    program: str
    arguments: list[str]


class Manifest(Versioned):
    command: str
    fingerprint: str
    study_file: str
    study: dict[str, JsonValue]
    """As the version that wrote it resolved it, so it is shown and never read as a study."""
    controls_file: str | None
    varied: str | None = None
    """In a sweep: the key with its values, or with the value of one run."""
    seed: int
    inputs: dict[str, str]
    engine: EngineUsed
    versions: dict[str, str]
