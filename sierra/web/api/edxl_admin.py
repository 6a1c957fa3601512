"""EDXL systems, and the messages that have passed between them and this site."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field
from starlette.responses import Response

from sierra.gateway import systems
from sierra.gateway.ledger import stored_messages
from sierra.gateway.outbox import enveloped, is_waiting
from sierra.gateway.stored import EdxlMessage
from sierra.gateway.systems import System, SystemDraft, SystemSettings, get_system
from sierra.records.fields import Text
from sierra.storage.store import Store
from sierra.web.access import Admin, SignedIn
from sierra.web.api.edxl import XML, XML_CONTENT
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

# Adding the first system is what switches the section on.
router = ApiRouter("EDXL systems and messages")


class SystemWithToken(System):
    token: str = Field(description="It cannot be shown again.")


class StoredMessage(BaseModel):
    uri: str
    system: str
    direction: Literal["incoming", "outgoing"]
    type: str
    message_id: str
    status: str = Field(description="Only Actual is real.")
    at: datetime
    concerns: list[str] = Field(description="The requests and offers that it is about.")
    warnings: list[str]
    refusal: str | None
    waiting: bool = Field(description="It is still in the outbox.")


@router.get("/edxl/systems")
async def list_edxl_systems(caller: SignedIn, paging: Paging) -> Listing[System]:
    return paging.of(systems.all_systems(caller.store), lambda system: system)


@router.post("/edxl/systems", status_code=201)
def create_edxl_system(caller: Admin, draft: SystemDraft) -> SystemWithToken:
    """A repeat is refused by its name. Idempotency-Key is not used, since that would store the token."""
    with caller.store.write(caller.author) as tx:
        system, token = systems.add_system(tx, draft)
    return SystemWithToken(**dict(system), token=token)


@router.patch("/edxl/systems/{slug}")
def change_edxl_system(caller: Admin, slug: str, changes: SystemSettings) -> System:
    with caller.write() as tx:
        system = get_system(tx.store, slug)
        kept = system.model_dump(include=set(SystemSettings.model_fields) - changes.model_fields_set)
        return systems.change_system(tx, system, changes.model_copy(update=kept))


@router.post("/edxl/systems/{slug}/token")
def replace_edxl_token(caller: Admin, slug: str) -> SystemWithToken:
    """The old token stops working at once."""
    with caller.store.write(caller.author) as tx:
        system = get_system(tx.store, slug)
        return SystemWithToken(**dict(system), token=systems.replace_token(tx, system))


@router.delete("/edxl/systems/{slug}", status_code=204)
def delete_edxl_system(caller: Admin, slug: str) -> None:
    with caller.write() as tx:
        systems.remove_system(tx, get_system(tx.store, slug))


@router.get("/edxl/messages")
def list_edxl_messages(
    caller: SignedIn, paging: Paging, q: Text = "", system: str | None = None, about: str | None = None
) -> Listing[StoredMessage]:
    """Newest first. `system` and `about` are the URIs of a system and of a request or offer."""
    messages = stored_messages(caller.store, caller.viewer, q, system, about)
    return paging.of(messages, lambda message: _shown(caller.store, message))


@router.get("/edxl/messages/{slug}", response_class=Response, responses={200: {"content": XML_CONTENT}})
def download_edxl_message(caller: SignedIn, slug: str) -> Response:
    """In an EDXL-DE envelope of this site's, which carries its status."""
    message = caller.store.get(EdxlMessage, caller.store.uri_of(EdxlMessage, slug), caller.viewer)
    headers = {"Content-Disposition": f'attachment; filename="{message.slug}.xml"'}
    return Response(enveloped(caller.store, [message]), media_type=XML, headers=headers)


def _shown(store: Store, message: EdxlMessage) -> StoredMessage:
    return StoredMessage(
        **message.model_dump(include={"uri", "system", "type", "message_id", "status", "at", "refusal"}),
        direction="incoming" if message.incoming else "outgoing",
        concerns=message.subjects,
        warnings=(message.warnings or "").splitlines(),
        waiting=is_waiting(store, message.uri),
    )
