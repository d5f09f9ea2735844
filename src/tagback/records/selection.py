"""The option `classes`, under the name by which `assessments` imports it."""

from tagback.records.options.classes import parse_classes as classes_of

__all__ = ["classes_of"]
