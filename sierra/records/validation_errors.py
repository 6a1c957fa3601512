"""Turns pydantic's errors into plain, translated messages, one for each field."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sierra.errors import Invalid
from sierra.i18n import N_, _

Shape = TypeVar("Shape", bound=BaseModel)

_REQUIRED = N_("This is required.")
_NUMBER = N_("This must be a number.")
_ONE_OF = N_("This must be one of: %(expected)s.")
_MESSAGES = {
    "missing": _REQUIRED,
    "string_too_short": _REQUIRED,
    "extra_forbidden": N_("There is no such field."),
    "string_too_long": N_("Use at most %(max_length)s characters."),
    "string_type": N_("This must be text."),
    "too_long": N_("Give at most %(max_length)s."),
    "too_short": N_("Give at least %(min_length)s."),
    "greater_than": N_("This must be more than %(gt)s."),
    "greater_than_equal": N_("This must be %(ge)s or more."),
    "less_than_equal": N_("This must be %(le)s or less."),
    "decimal_max_places": N_("Use at most %(decimal_places)s decimal places."),
    "finite_number": _NUMBER,
    "timezone_aware": N_("Give the time with its offset, such as 2030-01-10T09:00:00Z."),
    "enum": _ONE_OF,
    "literal_error": _ONE_OF,
}
_MESSAGES_BY_FAMILY = {
    "decimal": _NUMBER,
    "float": _NUMBER,
    "int": N_("This must be a whole number."),
    "bool": N_("This must be true or false."),
    "date": N_("This must be a date, such as 2030-01-10."),
    "datetime": N_("This must be a date and time, such as 2030-01-10T09:00:00Z."),
}


class FieldError(ValueError):
    """Raised by a validator of a whole model to blame one field."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


def explain(errors: Iterable[Mapping[str, Any]]) -> Invalid:
    """Turn pydantic's errors into one Invalid. Nested fields are named by path, as in `items.2.quantity`."""
    messages: dict[str, str] = {}
    for error in errors:
        context = error.get("ctx", {})
        path = [str(part) for part in error["loc"]]
        if isinstance(context.get("error"), FieldError):
            path.append(context["error"].field)
        messages.setdefault(".".join(path), _message(error["type"], context) or error["msg"])
    return Invalid(messages[""]) if "" in messages else Invalid(fields=messages)


def _message(error_type: str, context: Mapping[str, Any]) -> str | None:
    if error_type == "value_error":
        return str(context["error"])
    if error_type == "literal_error":
        # pydantic writes a member of an enumeration as <Status.ACCEPTED: 'accepted'>.
        context = {"expected": re.sub(r"<\w+\.\w+: (.+?)>", r"\1", context["expected"])}
    template = _MESSAGES.get(error_type) or _MESSAGES_BY_FAMILY.get(error_type.partition("_")[0])
    return template and _(template, **context)


def validated(shape: type[Shape], values: Mapping[str, Any]) -> Shape:
    """Build a model from these values. Raises Invalid."""
    try:
        return shape.model_validate(values)
    except ValidationError as error:
        raise explain(error.errors()) from None
