"""The rules of the layout, and what has to agree between code, packaging and manual."""

import ast
import re
import tomllib
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from laneplan.flows.cli.main import COMMANDS
from laneplan.models.settings import Settings

ROOT = Path(__file__).parents[1]
FOLDERS = ("deployments", "flows", "models", "sql", "tasks")
SOURCES = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")])


def imports(source):
    for node in ast.walk(ast.parse((ROOT / source).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def may_import(source):
    layer, stage = source.parts[:2]
    return {
        "models": ("models",),
        "sql": (),
        "tasks": ("models", "sql", "tasks.files", "tasks.graph", f"tasks.{stage}"),
        "flows": ("models", "tasks", "flows"),
        "deployments": ("models", "tasks.store.settings_file", "flows", "deployments"),
    }[layer]


def test_data_runs_one_way_and_stages_meet_only_in_flows():
    for source in SOURCES:
        allowed = tuple(f"laneplan.{name}." for name in may_import(source))
        for name in imports(source):
            assert not name.startswith("laneplan") or f"{name}.".startswith(allowed), f"{source} imports {name}"
            assert not name.startswith("prefect") or (
                source.parts[0] in ("flows", "deployments") and "steps" not in source.parts
            )


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert {".".join(("laneplan", *source.parent.parts)) for source in SOURCES} <= set(listed)


def setting_names(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from (name, *setting_names(field.annotation))
    for argument in get_args(annotation):
        yield from setting_names(argument)


def test_the_manual_has_every_command_and_setting():
    assert [name for name in COMMANDS if f"laneplan {name}" not in MANUAL] == []
    assert {name for name in setting_names(Settings) if not re.search(rf"[`\[]{name}[`\]. ]", MANUAL)} == set()


def test_the_manuals_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_example_environment_lists_every_variable_that_is_read():
    code = "".join((ROOT / source).read_text(encoding="utf-8") for source in SOURCES)
    read = set(re.findall(r'environ\.(?:get|setdefault)\("([A-Z_]+)"', code))
    assert {name for name in read if name not in (ROOT / ".env.example").read_text(encoding="utf-8")} == set()
