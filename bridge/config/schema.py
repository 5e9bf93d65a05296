"""The JSON Schemas of the config and of a profile, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from bridge.config.fields import NAME, Section
from bridge.config.settings import AlarmSettings, CoreSettings
from bridge.model import Severity
from bridge.plugins import Plugins
from bridge.vocabulary import ACKNOWLEDGE, SILENCING


class _AsTyped(GenerateJsonSchema):
    """An editor's YAML parser makes a number of `012345`, and knows nothing of `${VARIABLE}`."""

    def str_schema(self, schema: Any) -> dict[str, Any]:
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def int_schema(self, schema: Any) -> dict[str, Any]:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": r"^[-+0-9]+$|\$\{"}

    def float_schema(self, schema: Any) -> dict[str, Any]:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": r"^[-+0-9.]+$|\$\{"}

    def bool_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": [{"type": "boolean"}, {"type": "string", "pattern": r"^(yes|no|on|off)$|\$\{"}]}

    def encode_default(self, dft: Any) -> Any:
        return str(dft) if hasattr(dft, "_fields") else super().encode_default(dft)

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def config_schema(plugins: Plugins) -> dict[str, Any]:
    families = [plugins.family(name) for name in plugins.types()]
    sections = {exporter.section: exporter.settings_model for exporter in plugins.exporters()}
    models: list[type[Section]] = [CoreSettings, AlarmSettings, *sections.values(), *(f.settings for f in families)]
    references, shared = models_json_schema([(model, "validation") for model in models], schema_generator=_AsTyped)
    reference = {model: references[model, "validation"] for model in models}
    by_type = []
    for family in families:
        controls = {"enum": [*family.catalogue.control, *(control.key for control in (*SILENCING, ACKNOWLEDGE))]}
        allow = {"anyOf": [controls, {"type": "array", "items": controls}]}
        by_type.append(
            {
                "if": {"properties": {"type": {"const": family.catalogue.type}}},
                "then": reference[family.settings] | {"properties": {"allow": allow}},
            }
        )
    known_types = {"enum": plugins.types()}
    device = {
        "type": "object",
        "required": ["type", "url"],
        "properties": {"type": {"anyOf": [known_types, {"type": "string"}]}},
        "allOf": by_type,
    }
    shorthand = {"enum": [*(severity.value for severity in Severity), "off", "on", False, True]}
    core = shared["$defs"].pop("CoreSettings")
    core["properties"] |= {
        "devices": _named(device),
        "history": {"anyOf": [core["properties"]["history"], {"enum": ["off", "on", False, True]}]},
        "alarms": _named({"anyOf": [reference[AlarmSettings], shorthand]}),
        **{key: {"anyOf": [reference[model], {"type": "null"}]} for key, model in sections.items()},
    }
    # The types in a folder of the user's own cannot be known here.
    core |= {
        "if": {"required": ["profiles"]},
        "else": {"properties": {"devices": _named({"properties": {"type": known_types}})}},
    }
    return {"$schema": _AsTyped.schema_dialect, **core, "title": "radiobridge config", **shared}


def profile_schema(plugins: Plugins) -> dict[str, Any]:
    schema = plugins.profiles.form().model_json_schema(schema_generator=_AsTyped)
    return {"$schema": _AsTyped.schema_dialect, **schema, "title": "radiobridge profile"}


def _named(schema: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": ["object", "null"],
        "propertyNames": {"pattern": f"^{NAME.pattern}$"},
        "additionalProperties": schema,
    }
