"""A form's answers and errors, on their way between a page and an operation."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args, get_origin

from fastapi import Depends
from pydantic import AwareDatetime, BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from sierra.errors import Conflict, DiskFull, Invalid, SierraError, TooFast, TooLarge, Unavailable
from sierra.i18n import _, decimal_mark
from sierra.records.validation_errors import Shape, explain
from sierra.web.caller import current_caller
from sierra.web.forms.merging import compare, field_of, version_of
from sierra.web.forms.parsing import RepeatedTime, is_repeated, read_moment, read_number

_SHOWN_ON_FORM = (Invalid, Conflict, TooLarge, TooFast, Unavailable, DiskFull)
_VERSION = "_shown"
_SECRET = re.compile("password|secret|token")


class FieldConflict(NamedTuple):
    """A field that the user and somebody else have both changed, with each one's answers by control."""

    control: str
    """Where its error stands."""
    mine: dict[str, list[str]]
    theirs: dict[str, list[str]]


class Form:
    """A form's answers, files and errors.

    `with form:` turns an error that the user can mend into the form's errors, and carries on after the block.
    A form that changes something is shown with `for_editing`, and calls `merge` inside its write.
    """

    def __init__(self, start: BaseModel | Mapping[str, object] | None = None, /, **values: object) -> None:
        """A form to be shown, filled in from a model, a mapping or keywords."""
        self.answers: dict[str, list[str]] = {}
        self.files: dict[str, UploadFile] = {}
        self.errors: dict[str, str] = {}
        """By field. What concerns the whole form is under the empty name."""
        self.ambiguous: dict[str, list[tuple[str, str]]] = {}
        """By field: what an ambiguous answer could mean, such as a time that comes twice, to choose from."""
        self.labels: dict[str, str] = {}
        """Noted as the fields are drawn, for the summary of errors."""
        self.choice_labels: dict[str, dict[str, str]] = {}
        """By field and value. Noted as the fields are drawn, to put a conflict into words."""
        self.conflicts: dict[str, FieldConflict] = {}
        self._changed: set[str] | None = None
        self.prefix = ""
        """Set it where two forms on one page have fields of the same name."""
        self.status = 200
        for name, value in (dict(start or {}) | values).items():
            self.fill(name, value)

    @classmethod
    def posted(cls, data: FormData) -> Self:
        """Return the form that a browser sent."""
        form = cls()
        for name, value in data.multi_items():
            if isinstance(value, str):
                form.answers.setdefault(name, []).append(value)
            elif value.filename:
                form.files[name] = value
        return form

    def fill(self, name: str, value: object) -> None:
        """Set a field's answer to a value, written as a user would type it."""
        if isinstance(value, datetime):
            value = value.astimezone(current_caller().zone)
            if is_repeated(value):
                self.answers[f"{name}_fold"] = [str(value.fold)]
                self.ambiguous[name] = RepeatedTime(value.replace(fold=0), value.replace(fold=1)).choices
        several = value if isinstance(value, list | tuple | set | frozenset) else [value]
        self.answers[name] = [_as_typed(each) for each in several if each is not None and each is not False]

    def for_editing(self) -> Self:
        """Make the form carry a version of its answers, so that `merge` can tell who has changed what."""
        self.answers[_VERSION] = [version_of(self.answers)]
        return self

    def merge(self, current: "Form") -> None:
        """Take what the user did not change from `current`, the same form as it would be shown now.

        Raises Conflict if both have changed a field, differently. Every answer is kept, and the form then stands on
        the current version, so it can be sent again. A form that carries no version is taken as it is.
        """
        if not self.raw(_VERSION):
            return
        self._changed = set()
        for field, mine, theirs, differing in compare(self.raw(_VERSION), self.answers, current.answers):
            if not mine or self.text(f"_keep_{field}") == "theirs":
                self._take(field, current)
                continue
            self._changed.add(field)
            if theirs and differing:
                control = field if field in self.answers else mine[0]
                sides = ({each: form.texts(each) for each in differing} for form in (self, current))
                self.conflicts[field] = FieldConflict(control, *sides)
                self.errors[control] = _("Someone else has changed this since you opened the page.")
        self.answers[_VERSION] = [version_of(current.answers)]
        if self.conflicts:
            raise Conflict(_("Nothing is saved yet. Choose which to keep, and save again."))

    def _take(self, field: str, current: "Form") -> None:
        """Replace a field's answers. A control that is blank in `current` stays, to show that it was asked."""
        for control in [control for control in self.answers if field_of(control) == field]:
            if "." in control:
                del self.answers[control]
            else:
                self.answers[control] = []
        self.answers |= {
            name: list(texts) for name, texts in current.answers.items() if field_of(name) == field
        }

    def changed(self, name: str) -> bool:
        """Return whether the user changed a field. Without a `merge`, every field counts as changed."""
        return self._changed is None or field_of(name) in self._changed

    def edits(self) -> dict[str, list[str]]:
        """Return, by field, the answers given in place of those that an edit form showed, apart from secrets."""
        if not self.raw(_VERSION):
            return {}
        edits = {
            each.field: [
                text for control in each.mine if not _SECRET.search(control) for text in self.texts(control)
            ]
            for each in compare(self.raw(_VERSION), self.answers, {})
        }
        return {field: texts for field, texts in edits.items() if texts}

    def changes(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of the values that the user changed.

        The others may have lost something on their way through the page, as a time loses its seconds.
        """
        return {name: value for name, value in values.items() if self.changed(name)}

    def note_choices(self, name: str, choices: Mapping[Any, Any] | Iterable[Sequence[Any]]) -> None:
        """Note the labels of a field's choices, which are given as the macros take them."""
        for value, label, *_hint in choices.items() if isinstance(choices, Mapping) else choices:
            if isinstance(label, list | tuple | Mapping):
                self.note_choices(name, label)
            else:
                self.choice_labels.setdefault(name, {})[str(value)] = str(label).strip()

    def in_words(self, answers: Mapping[str, list[str]]) -> str:
        """Return one side of a conflict as the page shows it, once the fields are drawn."""
        words = [
            ", ".join(self.choice_labels.get(control, {}).get(text, text) for text in texts or [""])
            for control, texts in answers.items()
            if control in self.labels or "." in control
        ]
        return " ".join(filter(None, words)) or _("(blank)")

    def raw(self, name: str) -> str:
        """Return the answer exactly as it was typed."""
        return next(iter(self.answers.get(name, ())), "")

    def text(self, name: str) -> str:
        """Return the answer without surrounding spaces."""
        return self.raw(name).strip()

    def texts(self, name: str) -> list[str]:
        """Return every answer to a field that takes several, apart from blank ones."""
        return [answer.strip() for answer in self.answers.get(name, ()) if answer.strip()]

    def flag(self, name: str) -> bool:
        """Return whether a box is ticked."""
        return self.text(name).lower() not in ("", "false", "no", "off", "0")

    def number(self, name: str, grouping: bool = True) -> Decimal | None:
        """Return the answer as a number, or None if it is blank.

        Raises Invalid, as do `moment`, `file`, `values` and `read`.
        """
        try:
            return read_number(self.text(name), grouping) if self.text(name) else None
        except ValueError as error:
            raise Invalid(fields={name: str(error)}) from None

    def moment(self, name: str) -> datetime | None:
        """Return the answer as a time in UTC, read in the site's zone, or None if it is blank."""
        if not self.text(name):
            return None
        zone, fold = current_caller().zone, self.text(f"{name}_fold")
        try:
            moment = read_moment(self.text(name), zone, fold)
        except ValueError as error:
            if isinstance(error, RepeatedTime):
                self.ambiguous[name] = error.choices
            raise Invalid(fields={name: str(error)}) from None
        if fold:
            self.fill(name, moment)
        return moment

    def file(self, name: str) -> UploadFile:
        if name not in self.files:
            raise Invalid(fields={name: _("Choose a file.")})
        return self.files[name]

    def values(self, shape: type[BaseModel], *names: str) -> dict[str, Any]:
        """Return these fields, or all that were sent, each read by its type in `shape`. A blank one is None."""
        values, errors = self._typed(shape, names)
        if errors:
            raise Invalid(fields=errors)
        return values

    def read(self, shape: type[Shape], *names: str, **given: object) -> Shape:
        """Return a valid `shape`, from `values` and from `given`. A blank field takes its default."""
        values, errors = self._typed(shape, names)
        answered = {name: value for name, value in values.items() if value is not None}
        try:
            model = shape.model_validate(answered | given)
        except ValidationError as error:
            invalid = explain(error.errors())
            raise (Invalid(fields=invalid.fields | errors) if errors else invalid) from None
        if errors:
            raise Invalid(fields=errors)
        return model

    def _typed(self, shape: type[BaseModel], names: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, str]]:
        values: dict[str, Any] = {}
        errors: dict[str, str] = {}
        # A record's identity is never the sender's to choose.
        sent = (name for name in shape.model_fields if name in self.answers and name not in ("uri", "site"))
        for name in names or sent:
            try:
                values[name] = self._value(name, set(types_in(shape.model_fields[name].annotation)))
            except Invalid as error:
                errors |= error.fields
        return values, errors

    def _value(self, name: str, types: set[object]) -> object:
        if types & {list, tuple, set, frozenset}:
            return self.texts(name)
        if bool in types:
            return None if type(None) in types and not self.text(name) else self.flag(name)
        if types & {datetime, AwareDatetime}:
            return self.moment(name)
        if types & {Decimal, int, float} and str not in types:
            return self.number(name, grouping=float not in types)
        return self.text(name) or None

    def add_error(self, error: SierraError) -> None:
        """Show an error at the fields that it names, or else on the whole form, and take its status."""
        self.status = error.status
        fields = error.fields if isinstance(error, Invalid) else {}
        for name, message in (fields or {"": error.message}).items():
            field, _dot, place = name.partition(".")
            self.errors.setdefault(field if place.isdigit() else name, message)

    def id_of(self, name: str) -> str:
        """Return a field's HTML id."""
        return f"{self.prefix}{name}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, _SHOWN_ON_FORM):
            self.add_error(error)
            return True
        return False


def types_in(annotation: Any) -> Iterator[object]:
    """Yield every type that an annotation mentions, however deeply."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    yield origin or annotation
    if origin is not Literal:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from types_in(argument)


def _as_typed(value: object) -> str:
    if value is True:
        return "true"
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(timespec="minutes")
    if isinstance(value, Decimal | float):
        return f"{Decimal(str(value)).normalize():f}".replace(".", decimal_mark())
    return str(value)


async def posted_form() -> Form:
    return Form.posted(await current_caller().request.form())


Posted = Annotated[Form, Depends(posted_form)]
"""The form that was sent. Its CSRF token has been checked."""
