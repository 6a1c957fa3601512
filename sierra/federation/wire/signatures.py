"""The one profile of HTTP Message Signatures (RFC 9421) that polls and their replies use.

It fixes the components, so that there is nothing to negotiate. The tests hold it against a general library.
"""

import hashlib
import re
import secrets
from base64 import b64encode
from collections.abc import Mapping
from typing import NamedTuple

from sierra.federation.keys import KEY_PATTERN, SiteKey, verifies

POLL_HEADER = "sierra-poll"
REPLY_HEADER = "sierra-reply"
MAX_AGE_SECONDS = 300

_CALL_DIGEST = "content-digest"
# Content-Digest would be of the bytes as compressed, which any proxy on the way may change.
_REPLY_DIGEST = "unencoded-digest"
_INPUT = re.compile(r'sierra=(\(([^()]*)\)((?:;[a-z]+=(?:[0-9]{1,11}|"[\w+/=.:-]*"))+))', re.ASCII)
_SIGNATURE = re.compile(r"sierra=:([A-Za-z0-9+/]{86}==):")
_CREATED = re.compile(r";created=([0-9]+)")
_KEY = re.compile(f';keyid="({KEY_PATTERN})"')


class HttpCall(NamedTuple):
    method: str
    query_string: str
    headers: Mapping[str, str]
    """With lower-case names."""
    body: bytes = b""


class HttpReply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes = b""
    peer: str | None = None
    """Of a reply that we make: the peer that has proved to be the caller."""


class Signer(NamedTuple):
    key: str
    created: int
    """Unix time, by the signer's clock."""


def signed_call(call: HttpCall, key: SiteKey, created: int) -> HttpCall:
    signature = _sign(_call_components(call), key, created, f';nonce="{secrets.token_hex(8)}"')
    return call._replace(headers={**call.headers, **_digest_header(_CALL_DIGEST, call.body), **signature})


def signed_reply(reply: HttpReply, call: HttpCall, key: SiteKey, created: int) -> HttpReply:
    signature = _sign(_reply_components(reply, call), key, created)
    return reply._replace(headers=reply.headers | _digest_header(_REPLY_DIGEST, reply.body) | signature)


def signer_of_call(call: HttpCall) -> Signer | None:
    """Return who signed a call, or None unless the signature holds. Whose key it is remains to be judged."""
    return _verify(_call_components(call), call.headers)


def signer_of_reply(reply: HttpReply, call: HttpCall) -> Signer | None:
    return _verify(_reply_components(reply, call), reply.headers)


def _call_components(call: HttpCall) -> dict[str, str]:
    # Proxies rewrite host and path, so the site that is meant is named in the poll header instead.
    return {
        '"@method"': call.method,
        '"@query"': f"?{call.query_string}",
        f'"{POLL_HEADER}"': call.headers.get(POLL_HEADER, ""),
        **{f'"{name}"': value for name, value in _digest_header(_CALL_DIGEST, call.body).items()},
    }


def _reply_components(reply: HttpReply, call: HttpCall) -> dict[str, str]:
    # The call's parameters hold its nonce, so an old reply cannot be played again.
    return {
        '"@status"': str(reply.status),
        f'"{REPLY_HEADER}"': reply.headers.get(REPLY_HEADER, ""),
        '"signature";req': call.headers.get("signature", ""),
        **{f'"{name}"': value for name, value in _digest_header(_REPLY_DIGEST, reply.body).items()},
    }


def _digest_header(name: str, body: bytes) -> dict[str, str]:
    if not body:
        return {}
    return {name: f"sha-256=:{b64encode(hashlib.sha256(body).digest()).decode()}:"}


def _sign(components: dict[str, str], key: SiteKey, created: int, more: str = "") -> dict[str, str]:
    parameters = f'({" ".join(components)});created={created};keyid="{key.public}";alg="ed25519"{more}'
    signature = b64encode(key.sign(_base(components, parameters))).decode()
    return {"signature-input": f"sierra={parameters}", "signature": f"sierra=:{signature}:"}


def _verify(components: dict[str, str], headers: Mapping[str, str]) -> Signer | None:
    given = _INPUT.fullmatch(headers.get("signature-input", ""))
    signature = _SIGNATURE.fullmatch(headers.get("signature", ""))
    if not given or not signature or sorted(given[2].split(" ")) != sorted(components):
        return None
    created, key = _CREATED.search(given[3]), _KEY.search(given[3])
    base = _base({name: components[name] for name in given[2].split(" ")}, given[1])
    if created and key and verifies(key[1], signature[1], base):
        return Signer(key[1], int(created[1]))
    return None


def _base(components: dict[str, str], parameters: str) -> bytes:
    lines = [f"{name}: {value}" for name, value in components.items()]
    return "\n".join([*lines, f'"@signature-params": {parameters}']).encode(errors="replace")
