"""The JSON Schema of `prog.run.yaml`, for editors."""

from typing import Any

from ppdl.runs.defaults import NAMES_IN_A_FILE
from ppdl.settings import OPTIONS


def settings_schema() -> dict[str, Any]:
    described = {
        key: {"description": OPTIONS[name].help, "anyOf": [OPTIONS[name].values.schema, {"type": "null"}]}
        for key, name in NAMES_IN_A_FILE.items()
        if OPTIONS[name].values.schema
    }
    described["data_file"] = {"description": "A YAML or JSON file with variables.", "type": "string"}
    with_dashes = {key.replace("_", "-"): each for key, each in described.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "The options of a PPDL program",
        "type": "object",
        "properties": with_dashes | described,
        "additionalProperties": False,
    }
