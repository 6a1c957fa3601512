"""Resources, movements and categories as the API takes and gives them."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, Field, PlainSerializer, WithJsonSchema

from sierra.records.audience import Audience
from sierra.records.draft_schemas import Draft, changes_schema, draft_schema
from sierra.records.field_types import Iri, Name, Quantity, Text, json_number
from sierra.records.namespaces import ORR
from sierra.stock.models import MAX_SYNONYMS, Resource
from sierra.stock.products import Product


class ResourceChanges(changes_schema(Resource)):  # type: ignore[misc]
    """A field that is left out stays as it is. Null clears an optional one."""


class ResourceDraft(draft_schema(Resource)):  # type: ignore[misc]
    """Something to lend or give."""


_RESOURCE_FIELDS = (*ResourceDraft.model_fields, "uri", "site", "last_counted")


class ResourceObject(ResourceDraft):
    uri: str
    site: str
    available: Quantity = Field(description="How many are free now.")
    last_counted: datetime | None = Field(None, description="When its shelf was last counted.")

    @classmethod
    def of(cls, resource: Resource, now: datetime) -> "ResourceObject":
        fields = {name: getattr(resource, name) for name in _RESOURCE_FIELDS}
        shown: ResourceObject = cls.model_construct(**fields, available=resource.available(now, now))
        return shown


class MovementDraft(Draft):
    """A change of an own resource's quantity, and its reason."""

    resource: Iri
    reason: Literal["received", "counted", "used", "lost", "moved"]
    quantity: Quantity = Field(description="For `counted`, what is on the shelf. What is on loan is added.")
    place: Name | None = Field(None, description="For `moved`: where it goes.")
    comment: Text | None = None
    unit: Name | None = Field(None, description="The unit of `quantity`, if it is not the resource's.")
    out_of_service: bool = Field(False, description="For `lost` and `moved`: these were out of service.")
    unconfirmed: Quantity = Field(
        Decimal(0),
        description="For `counted`: how much of `quantity` has come, but has no `return` or `receive` yet.",
    )
    undispatched: Quantity = Field(
        Decimal(0),
        description="For `counted`: how much has left the shelf for a promise, but has no `dispatch` yet.",
    )


_Number = Annotated[
    Decimal, PlainSerializer(json_number, when_used="json"), WithJsonSchema({"type": "number"})
]


class MovementObject(BaseModel):
    resource: str
    reason: str = Field(
        description="As in a draft, or `opening`, `dispatched`, `lent`, `returned`, `corrected`, `imported`,"
        " `edited` or `converted`."
    )
    change: _Number = Field(description="Signed. A resource's changes add up to its quantity.")
    balance: Quantity = Field(description="The resource's quantity after it.")
    lent: _Number = Field(description="Signed: by how much it changed what is out on loan.")
    on_shelf: _Number = Field(description="The balance, less what is out on loan.")
    unit: str | None
    by: str = Field(description="A user's name, or the URI of the site whose message caused it.")
    time: datetime
    about: str | None = Field(description="The request that it was for, or the other resource of a move.")
    place: str | None = Field(description="Where a move went or, if `change` is above 0, came from.")
    comment: str | None

    @classmethod
    def of(cls, movement: object) -> "MovementObject":
        return cls.model_validate(movement, from_attributes=True)


class ProductObject(BaseModel):
    name: str
    site: str
    unit: str | None
    lines: int = Field(description="How many resources it adds up.")
    quantity: _Number
    available: _Number = Field(description="How many are free now.")
    line: str = Field(description="The URI of one of those resources.")

    @classmethod
    def of(cls, product: Product) -> "ProductObject":
        line = product.line
        return cls.model_construct(
            name=product.name,
            site=line.site,
            unit=line.unit,
            line=line.uri,
            lines=product.lines,
            quantity=product.quantity,
            available=product.available,
        )


class Breakdown(Draft):
    quantity: Quantity = Field(description="How many are out of service in all. 0 puts them all back.")


class CategoryChanges(Draft):
    name: Name | None = None
    parent: Iri = Field(ORR.Resource, description="The class IRI of the category above it.")
    synonyms: list[Name] = Field([], max_length=MAX_SYNONYMS)
    consumable: bool | None = Field(None, description="Whether it is usually used up. Null: like its parent.")
    audience: Audience | None = None


class CategoryDraft(CategoryChanges):
    name: Name


class TreeEntry(BaseModel):
    uri: str = Field(description="The class IRI, to give as a `category`.")
    name: str
    parent: str
    synonyms: list[str]
    consumable: bool
