"""Says for each bench file in a folder whether it fits the schema there."""

import json
import sys
from pathlib import Path

import jsonschema
import yaml

folder = Path(sys.argv[1])
schema = json.loads((folder / "schema.json").read_text(encoding="utf-8"))
jsonschema.Draft7Validator.check_schema(schema)
# As in YAML 1.2, a date is text and `on` is a word.
yaml.SafeLoader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
yaml.SafeLoader.add_constructor(
    "tag:yaml.org,2002:bool", lambda _, node: {"true": True, "false": False}.get(node.value, node.value)
)
benches = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in sorted(folder.glob("*.yaml"))]
print(json.dumps([jsonschema.Draft7Validator(schema).is_valid(bench) for bench in benches]))
