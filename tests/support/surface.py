"""Everything of the installed laneplan that a user may rely on, as plain data. Run it to print that as JSON."""

import importlib
import inspect
import json
from dataclasses import fields, is_dataclass
from importlib.metadata import entry_points
from typing import Literal, get_args, get_origin

import duckdb
from pydantic import BaseModel

STAGES = ("streets", "ingest", "matching", "planning")
MODELS = {
    "errors": ("LaneplanError", "InputError", "TransientError"),
    "planning": ("Utility", "RouteChoice", "SolverOptions", "Measures"),
    "streets": ("StreetSettings",),
    "matching": ("MatchSettings",),
    "network": ("Network",),
    "rides": ("Rides", "Matches"),
    "delivery": ("Batch", "Delivery"),
    "sources": ("FileSource", "MdsSource", "GbfsSource"),
    "answer": ("Answer", "Comparison", "Figures", "Project"),
    "demand": ("MonthSummary",),
    "plan": ("PlanRecord", "PlanData", "PlanResult", "Phase", "Changes"),
    "published": ("PublishedPlan",),
    "study": ("Study", "StudyPlan", "ChoicePair"),
}
RETURNED = {
    "laneplan.session": ("Session",),
    "laneplan.tasks.routing.tastes": ("Tastes",),
    "laneplan.tasks.scenarios.evaluation": ("Evaluation",),
    "laneplan.tasks.scenarios.explanation": ("Explanation", "Alternative"),
}
"""What the methods of a workspace and of a plan give back."""
FLOWS = {
    "monthly": ("run", "monthly", "backfill", "retention"),
    "polling": ("poll",),
    "what_if": ("what_if", "sweep"),
}


def surface():
    return {
        "commands": commands(),
        "settings": dict(settings(importlib.import_module("laneplan.models.settings").Settings)),
        "question": sorted(importlib.import_module("laneplan.models.question").Question.model_fields),
        "flows": flows(),
        "columns": columns(),
        "python": python_names(),
    }


def commands():
    """For each command, its flags and then its positional arguments in order."""
    [script] = entry_points(group="console_scripts", name="laneplan")
    main = importlib.import_module(script.module)
    app, found = main.build_app(), {}
    for name in main.COMMANDS:
        arguments = app[name].assemble_argument_collection(default_parameter=app.default_parameter)
        flags = {flag for argument in arguments for flag in argument.names if flag.startswith("-")}
        positional = [argument.field_info.name for argument in arguments if argument.index is not None]
        found[name] = {"flags": sorted(flags), "positional": positional}
    return found


def settings(annotation, path=""):
    """Each setting's dotted name with its default and, where it has a list of them, its allowed values."""
    for model in _within(annotation, lambda part: isinstance(part, type) and issubclass(part, BaseModel)):
        for name, field in model.model_fields.items():
            default = "required" if field.is_required() else field.get_default(call_default_factory=True)
            lists = _within(field.annotation, lambda part: get_origin(part) is Literal)
            choices = sorted(choice for choices in lists for choice in get_args(choices))
            yield path + name, {"default": "table" if isinstance(default, BaseModel) else default, "choices": choices}
            yield from settings(field.annotation, f"{path}{name}.")


def flows():
    """By the module path under which a server finds each: its name and parameters."""
    found = {}
    for module, names in FLOWS.items():
        for name in names:
            flow = getattr(importlib.import_module(f"laneplan.flows.{module}"), name)
            found[f"laneplan.flows.{module}.{name}"] = {"name": flow.name, "parameters": parameters(flow.fn)}
    return found


def columns():
    """The published tables and views, each with its columns in order."""
    sql_text = importlib.import_module("laneplan.tasks.store.database").sql_text
    with duckdb.connect() as db:
        db.execute(sql_text("results/tables.sql") + sql_text("results/views.sql"))
        sql = """SELECT table_name, list(column_name || ' ' || data_type ORDER BY column_index)
                 FROM duckdb_columns() WHERE NOT internal GROUP BY ALL ORDER BY ALL"""
        return dict(db.sql(sql).fetchall())


def python_names():
    modules = {f"laneplan.models.{module}": names for module, names in MODELS.items()}
    modules |= RETURNED | {"laneplan": importlib.import_module("laneplan").__all__}
    for stage in STAGES:
        modules[f"laneplan.tasks.{stage}"] = importlib.import_module(f"laneplan.tasks.{stage}").__all__
    found = {}
    for module, names in modules.items():
        for name in names:
            found |= _described(f"{module}.{name}", getattr(importlib.import_module(module), name))
    return found


def parameters(function):
    """In order. A keyword-only one begins with *, and an optional one ends in =."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        takes_any = parameter.kind == parameter.VAR_KEYWORD
        by_keyword = takes_any or parameter.kind == parameter.KEYWORD_ONLY
        is_optional = takes_any or parameter.default is not parameter.empty
        described.append("*" * by_keyword + parameter.name + "=" * is_optional)
    return described


def _described(name, value):
    if inspect.isfunction(value):
        return {name: parameters(value)}
    if not isinstance(value, type) or issubclass(value, BaseModel):
        return {name: []} | {f"{name}.{field}": [] for field in getattr(value, "model_fields", ())}
    declared = [field.name for field in fields(value)] if is_dataclass(value) else []
    private = any(field.startswith("_") for field in declared)  # Then only laneplan builds one.
    found = {name: [] if private else parameters(value)}
    found |= {f"{name}.{field}": [] for field in declared if not field.startswith("_")}
    for member in (member for member in vars(value) if not member.startswith("_")):
        attribute = getattr(value, member)
        found[f"{name}.{member}"] = parameters(attribute) if inspect.isroutine(attribute) else []
    return found


def _within(annotation, is_wanted):
    if is_wanted(annotation):
        return [annotation]
    return [part for argument in get_args(annotation) for part in _within(argument, is_wanted)]


def _as_json(parts):
    """A line for each command, setting, table and name."""
    blocks = []
    for part, entries in parts.items():
        text = json.dumps(entries)
        if isinstance(entries, dict):
            lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
            text = "{\n" + ",\n".join(lines) + "\n}"
        blocks.append(f'"{part}": {text}')
    return "{\n" + ",\n".join(blocks) + "\n}"


if __name__ == "__main__":
    print(_as_json(surface()))
