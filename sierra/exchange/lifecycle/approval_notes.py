"""Which suppliers have an answer that awaits their own approval, as they have said.

They say so in a `note`, which promises nothing. A site that does not know its cause still shows its words.
"""

from sierra.exchange.lifecycle.messages import Cause, Message, Update
from sierra.exchange.lifecycle.steps import NOTE
from sierra.exchange.lifecycle.thread import Thread


def is_approval_note(message: Message) -> bool:
    """Return whether a message says that an answer awaits approval, or no longer does."""
    causes = Cause.AWAITING_APPROVAL, Cause.NOT_APPROVED
    return isinstance(message, Update) and message.step == NOTE.name and message.cause in causes


def suppliers_awaiting_approval(thread: Thread) -> list[str]:
    """Return those whose answer awaits approval. None does once the request is over."""
    return [] if thread.state.finished else said_to_await_approval(thread)


def said_to_await_approval(thread: Thread) -> list[str]:
    """Return those whose latest such note says that one does, with no response from them since.

    A note outlasts a cancel, which can be taken back.
    """
    latest = {note.party: note for note in thread.standing(NOTE.name) if is_approval_note(note)}
    return [
        party
        for party, note in latest.items()
        if note.cause == Cause.AWAITING_APPROVAL
        and party != thread.request.party
        and not any(each.party == party and each.turn > note.turn for each in thread.responses)
    ]
