"""The rules of the layout, and what has to agree between code, packaging and manual."""

import ast
import re
import tomllib
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from laneplan.cli.main import COMMANDS
from laneplan.models.settings import Settings

ROOT = Path(__file__).parents[1]
FOLDERS = ("cli", "deployments", "flows", "interface", "models", "sql", "steps", "tasks", "workbench")
SOURCES = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES)


def imports(source):
    for node in ast.walk(ast.parse((ROOT / source).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


LAYERS = ("sql", "models", "tasks", "steps", "interface", "workbench", "flows", "deployments", "cli")
GROUPS = ("reading", "network", "demand", "planning", "presenting")
COMMON_STAGES = ("compiled", "files", "graph", "routing")
BUILT_ON = {
    "downloads": ("streets",),
    "streets": ("city",),
    "all_cyclists": ("counts",),
    "access": ("streets",),
    "scenarios": ("access", "solver", "corridors", "disclosure", "forecast", "appraisal"),
    "questions": ("scenarios", "solver", "corridors", "disclosure"),
    "report": ("maps", "streets"),
    "terminal": ("months", "solver", "report", "learning", "scenarios", "questions"),
    "store": ("appraisal", "disclosure"),
}


def home(name):
    """The folders, from the top, of something that is imported from laneplan."""
    parts = name.split(".")[1:]
    return parts if parts and parts[0] in LAYERS else ["interface"]


def test_a_layer_imports_only_from_itself_and_those_below():
    for source in SOURCES:
        for name in (name for name in imports(source) if name.startswith("laneplan")):
            assert LAYERS.index(home(name)[0]) <= LAYERS.index(source.parts[0]), f"{source} imports {name}"


def test_flows_and_the_workbench_stand_side_by_side():
    for source in (source for source in SOURCES if source.parts[0] in ("flows", "deployments")):
        assert not any(name.startswith("laneplan.workbench") for name in imports(source)), source


def stage_of(parts):
    """Of a path or a dotted name that begins with `tasks`."""
    return parts[2] if parts[1] in GROUPS else parts[1]


def test_stages_do_not_import_each_other():
    for source in (source for source in SOURCES if source.parts[0] == "tasks" and len(source.parts) > 2):
        stage = stage_of(source.parts)
        allowed = (stage, *COMMON_STAGES, *BUILT_ON.get(stage, ()))
        for name in (name for name in imports(source) if name.startswith("laneplan.tasks")):
            assert stage_of(home(name)) in allowed or source.parts[1:] == ("planning", "__init__.py"), (source, name)


def test_prefect_and_numba_are_each_used_in_one_place():
    for source in SOURCES:
        libraries = {name.split(".")[0] for name in imports(source)}
        assert "prefect" not in libraries or source.parts[0] in ("flows", "deployments", "cli"), source
        assert "numba" not in libraries or source == Path("tasks/compiled.py"), source


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    packages = {".".join(("laneplan", *source.parent.parts)).removesuffix(".interface") for source in SOURCES}
    assert packages <= set(listed)


def setting_names(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from (name, *setting_names(field.annotation))
    for argument in get_args(annotation):
        yield from setting_names(argument)


def test_the_manual_has_every_command_and_setting():
    assert [name for name in COMMANDS if f"laneplan {name}" not in MANUAL] == []
    assert {name for name in setting_names(Settings) if not re.search(rf"[`\[]{name}[`\]. ]", MANUAL)} == set()


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each link that stays within the repository."""
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        yield (page.parent / (path or page.name)).resolve(), anchor


def test_the_manuals_links_lead_to_a_file_and_a_heading_in_it():
    for page in [*PAGES, ROOT / "CHANGELOG.md"]:
        for file, anchor in links(page):
            assert file.exists(), f"{page.name} links to {file}"
            assert not anchor or anchor in anchors(file), f"{page.name} links to {file.name}#{anchor}"


def test_the_table_of_contents_has_every_page():
    listed = {file for file, _ in links(ROOT / "docs" / "README.md")}
    assert [page.name for page in PAGES if page.name != "README.md" and page.resolve() not in listed] == []


def test_the_pages_that_the_code_names_exist():
    code = "".join((ROOT / source).read_text(encoding="utf-8") for source in SOURCES)
    assert [page for page in re.findall(r"docs/[\w/-]+\.md", code) if not (ROOT / page).exists()] == []


def test_the_example_environment_lists_every_variable_that_is_read():
    code = "".join((ROOT / source).read_text(encoding="utf-8") for source in SOURCES)
    read = set(re.findall(r'environ\.(?:get|setdefault)\("([A-Z_]+)"', code))
    assert {name for name in read if name not in (ROOT / ".env.example").read_text(encoding="utf-8")} == set()
