"""pydantic's errors, in words for users."""

from enum import StrEnum
from typing import Literal

import pytest
from pydantic import BaseModel

from sierra.errors import Invalid
from sierra.records.validation_errors import validated


class Colour(StrEnum):
    RED = "red"
    AMBER = "amber"
    GREEN = "green"


class FloodWarning(BaseModel):
    colour: Literal[Colour.RED, Colour.AMBER]


def test_a_choice_among_some_of_an_enumeration_is_given_as_a_caller_would_write_it():
    with pytest.raises(Invalid) as raised:
        validated(FloodWarning, {"colour": "green"})
    assert raised.value.fields == {"colour": "This must be one of: 'red' or 'amber'."}
