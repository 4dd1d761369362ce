"""The simulated payloads against the official schemas."""

import json

import jsonschema
import pytest
import yaml
from referencing import Registry
from referencing.jsonschema import DRAFT202012

from laneplan.tasks.simulation.feeds import write_gbfs, write_mds
from support.feeds import HOUR, START, small_fleet

FLEET = small_fleet(points_a_ride=4)


def check(file, schema_file):
    schema = json.loads(schema_file.read_text())
    validator = jsonschema.validators.validator_for(schema)(schema, registry=Registry())
    validator.validate(json.loads(file.read_text()))


@pytest.mark.parametrize("version", ["0.3", "0.4", "1.2"])
def test_mds_before_2_passes_the_official_schemas(shared, tmp_path, version):
    write_mds(FLEET, tmp_path, version)
    for name in ("trips", "status_changes"):
        files = list(tmp_path.glob(f"{name}_*.json"))
        assert len(files) >= 3
        for file in files:
            check(file, shared / "feeds/schemas/mds" / version / f"{name}.json")


def repaired(node):
    """The published files have a list where `contains` needs a schema, and modes that a bicycle fits several of."""
    if isinstance(node, list):
        return [repaired(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {str(key): repaired(value) for key, value in node.items()}
    if isinstance(node.get("contains"), list):
        node["contains"] = {"enum": node["contains"]}
    if micromobility := [branch for branch in node.get("oneOf", ()) if "/micromobility/" in branch.get("$ref", "")]:
        node["oneOf"] = micromobility
    return node


def test_mds_2_passes_the_official_schemas(shared, tmp_path):
    folder = shared / "feeds/schemas/mds/2.0"
    registry = Registry().with_resources(
        (file.as_uri(), DRAFT202012.create_resource(repaired(yaml.safe_load(file.read_text()))))
        for file in folder.rglob("*.yaml")
    )
    write_mds(FLEET, tmp_path, "2.0")
    for name in ("trips", "telemetry", "events", "vehicles"):
        path = "events~1historical" if name == "events" else name
        pointer = f"#/paths/~1{path}/get/responses/200/content/application~1json/schema"
        schema = {"$ref": (folder / "reference/provider.yaml").as_uri() + pointer}
        validator = jsonschema.Draft202012Validator(schema, registry=registry)
        payloads = [json.loads(file.read_text()) for file in sorted(tmp_path.glob(f"{name}*.json"))]
        for payload in payloads:
            validator.validate(payload)
        del payloads[0][name][0]["device_id"]
        assert not validator.is_valid(payloads[0])


@pytest.mark.parametrize("version", ["1.1", "2.3", "3.0"])
def test_gbfs_passes_the_official_schemas(shared, tmp_path, version):
    write_gbfs(FLEET, tmp_path, [START + 4 * HOUR], version)
    files = list(tmp_path.rglob("*.json"))
    assert len(files) >= 5
    for file in files:
        name = file.stem if file.parent == tmp_path else file.parent.name
        check(file, shared / "feeds/schemas/gbfs" / version / f"{name}.json")
