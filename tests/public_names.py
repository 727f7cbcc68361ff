"""The public interface, as lines that can be compared with those of a release."""

import inspect
import json

import click

import pipeline
from pipeline import tasks
from pipeline.cli.commands import wellopt
from pipeline.decisions.registry import study_model


def public_names():
    schema = study_model().model_json_schema()
    return {*_python(), *_commands(), *_tasks(), *_study_keys(schema, "study", schema["$defs"])}


def required_names(names):
    return {name.removesuffix(" is required") for name in names if name.endswith(" is required")}


def _python():
    for name in pipeline.__all__:
        yield f"pipeline.{name}"
        value = getattr(pipeline, name)
        if inspect.isclass(value):
            yield from (f"pipeline.{name} is a {base.__name__}" for base in value.__mro__[1:])
        elif inspect.isfunction(value):
            for position, argument in enumerate(inspect.signature(value).parameters.values()):
                subject = f"pipeline.{name}({argument.name})"
                yield subject
                if argument.kind != argument.KEYWORD_ONLY:
                    yield f"{subject} has position {position}"
                if argument.default is argument.empty:
                    yield f"{subject} is required"
                else:
                    yield f"{subject} defaults to {argument.default!r}"


def _commands():
    commands = {f"wellopt {name}": command for name, command in wellopt.commands.items()}
    for name, command in (commands | {"wellopt": wellopt}).items():
        yield name
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        for parameter in command.params:
            is_argument = parameter in arguments
            labels = [f"argument {arguments.index(parameter)}"] if is_argument else parameter.opts
            for subject in (f"{name} {label}" for label in labels):
                yield subject
                takes = 0 if getattr(parameter, "is_flag", False) else parameter.nargs
                yield f"{subject} takes {'any number of' if takes < 0 else takes} values"
                yield from (f"{subject} = {one}" for one in getattr(parameter.type, "choices", ()))
                if parameter.required:
                    yield f"{subject} is required"


def _tasks():
    for name in tasks.__all__:
        for key, parameter in getattr(tasks, name).get_params():
            yield f"tasks.{name}({key})"
            if not parameter.has_task_value(name, key):
                yield f"tasks.{name}({key}) is required"


def _study_keys(schema, key, definitions):
    """Each key with the types and words that it takes. `*` is a name of the user's."""
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield key
    if "type" in schema:
        yield f"{key} may be of type {schema['type']}"
    for word in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{key} = {json.dumps(word)}"
    for form in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _study_keys(form, key, definitions)
    yield from (f"{key}.{name} is required" for name in schema.get("required", ()))
    for name, inner in schema.get("properties", {}).items():
        yield from _study_keys(inner, f"{key}.{name}", definitions)
    for part, suffix in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(part), dict):
            yield from _study_keys(schema[part], key + suffix, definitions)
