"""The calls to an OpenID Connect provider: discovery, the code flow with PKCE, and the checks on its ID token.

Nothing is cached. So new keys are picked up at once, and a provider that is down is found to be down before a
browser is sent to it.
"""

import asyncio
import base64
import json
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import quote_plus

import httpx
from pydantic import BaseModel, Field, ValidationError

from sierra.accounts.oidc_settings import OidcSettings, is_loopback
from sierra.accounts.random_secrets import hash_secret, new_secret
from sierra.errors import Forbidden, Unavailable
from sierra.i18n import N_, _
from sierra.records.site_urls import origin_of
from sierra.storage.store import Store
from sierra.tls import added_authorities, client_context

CALLBACK_PATH = "/sign-in/oidc/callback"
ATTEMPT_SECONDS = 900

_DEADLINE_SECONDS = 8
_MAX_REPLY_BYTES = 2**20
_CLOCK_LEEWAY_SECONDS = 60
# Never "none", nor one whose key is the client's secret.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)] + [
    "EdDSA",
    "Ed25519",
]

Claims = dict[str, Any]


class ProviderUnreachable(Unavailable):
    def __init__(self, reason: str) -> None:
        super().__init__(
            _(
                "The identity provider cannot be reached. Sign in with an account of this site, if you have one."
            )
        )
        self.reason = reason


_IN_PLAIN_WORDS = {
    "access_denied": N_("The sign-in was cancelled, or the identity provider refused it."),
    "wrong state": N_("This sign-in is over, or began in another tab or browser."),
}


class SignInRefused(Forbidden):
    """An answer that fails a check. `reason` is for the logs, in the protocol's own words."""

    def __init__(self, reason: str) -> None:
        self.reason = "".join(filter(str.isprintable, reason[:200]))
        message = _(
            "Single sign-on failed (%(reason)s). Try again, or tell this site's administrator.",
            reason=self.reason,
        )
        super().__init__(f"{_(_IN_PLAIN_WORDS[reason])} {message}" if reason in _IN_PLAIN_WORDS else message)


class Attempt(BaseModel):
    """The secrets of one visit to the provider, which the browser keeps in a cookie meanwhile."""

    started: int
    state: str = Field(default_factory=new_secret)
    nonce: str = Field(default_factory=new_secret)
    verifier: str = Field(default_factory=new_secret)


class _Metadata(BaseModel):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: list[str] = ["client_secret_basic"]


class OidcClient:
    """One site as a client of its provider. `proxy_for` gives the proxy, if any, through which to reach a host."""

    def __init__(self, store: Store, settings: OidcSettings, proxy_for: Callable[[str], str | None]) -> None:
        self._store = store
        self._settings = settings
        self._issuer = (settings.issuer or "").rstrip("/")
        self._proxy_for = proxy_for
        self._redirect_uri = store.profile.address[:-1] + CALLBACK_PATH

    async def authorization_url(self, attempt: Attempt, ask_again: bool) -> str:
        """Return where to send the browser. With `ask_again`, being signed in there already is not enough."""
        query = {
            "response_type": "code",
            "client_id": self._settings.client_id,
            "redirect_uri": self._redirect_uri,
            "scope": " ".join(dict.fromkeys(["openid", *self._settings.scopes.split()])),
            "state": attempt.state,
            "nonce": attempt.nonce,
            "code_challenge": base64.urlsafe_b64encode(hash_secret(attempt.verifier)).decode().rstrip("="),
            "code_challenge_method": "S256",
        }
        endpoint = httpx.URL((await self._discover()).authorization_endpoint)
        return str(endpoint.copy_merge_params(query | ({"prompt": "login"} if ask_again else {})))

    async def claims(self, attempt: Attempt, answer: Mapping[str, str]) -> Claims:
        """Return what the provider says of the user, given the query that the browser came back with."""
        if answer.get("state") != attempt.state:
            raise SignInRefused("wrong state")
        if self._store.clock().timestamp() > attempt.started + ATTEMPT_SECONDS:
            raise SignInRefused("expired state")
        if "error" in answer or not answer.get("code"):
            raise SignInRefused(answer.get("error", "no code"))
        metadata = await self._discover()
        if answer.get("iss", metadata.issuer) != metadata.issuer:
            raise SignInRefused("wrong issuer")
        tokens = await self._redeem(metadata, answer["code"], attempt.verifier)
        claims = _verified(tokens.get("id_token"), await self._call(metadata.jwks_uri))
        self._check(claims, metadata.issuer, attempt)
        return await self._user_info(metadata, tokens, claims["sub"]) | claims

    async def _discover(self) -> _Metadata:
        try:
            metadata = _Metadata(**await self._call(f"{self._issuer}/.well-known/openid-configuration"))
        except ValidationError as error:
            raise SignInRefused(f"discovery has no usable {error.errors()[0]['loc'][0]}") from None
        if metadata.issuer.rstrip("/") != self._issuer:
            raise SignInRefused(f"discovery names the issuer {metadata.issuer}")
        endpoints = metadata.authorization_endpoint, metadata.token_endpoint, metadata.jwks_uri
        for url in filter(None, (*endpoints, metadata.userinfo_endpoint)):
            # A provider elsewhere may not direct calls at this machine.
            local = origin_of(url) and is_loopback(url)
            if not origin_of(url) or not (is_loopback(self._issuer) if local else url.startswith("https://")):
                raise SignInRefused("discovery names an insecure endpoint")
        return metadata

    async def _redeem(self, metadata: _Metadata, code: str, verifier: str) -> dict[str, Any]:
        client, secret = self._settings.client_id or "", self._settings.client_secret
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": self._redirect_uri,
            "code_verifier": verifier,
        }
        if secret and "client_secret_basic" in metadata.token_endpoint_auth_methods_supported:
            basic = quote_plus(client), quote_plus(secret.get_secret_value())
            return await self._call(metadata.token_endpoint, "POST", data=form, auth=basic)
        form |= {"client_id": client} | ({"client_secret": secret.get_secret_value()} if secret else {})
        return await self._call(metadata.token_endpoint, "POST", data=form)

    def _check(self, claims: Claims, issuer: str, attempt: Attempt) -> None:
        client, now = self._settings.client_id, self._store.clock().timestamp()
        audience = claims["aud"] if isinstance(claims.get("aud"), list) else [claims.get("aud")]
        party = claims.get("azp", client if len(audience) == 1 else None)
        latest = now + _CLOCK_LEEWAY_SECONDS
        checks = {
            "issuer": claims.get("iss") == issuer,
            "audience": client in audience and party == client,
            "nonce": claims.get("nonce") == attempt.nonce,
            "subject": isinstance(sub := claims.get("sub"), str)
            and 0 < len(sub) <= 255
            and sub.isprintable(),
            "time": _is_between(claims.get("exp"), now - _CLOCK_LEEWAY_SECONDS, float("inf"))
            and _is_between(claims.get("iat"), attempt.started - _CLOCK_LEEWAY_SECONDS, latest)
            and _is_between(claims.get("nbf", 0), 0, latest),
        }
        for name, passed in checks.items():
            if not passed:
                raise SignInRefused(f"wrong {name}")

    async def _user_info(self, metadata: _Metadata, tokens: Mapping[str, Any], subject: str) -> Claims:
        """Return the claims that many providers leave out of the ID token, such as names and groups."""
        token = tokens.get("access_token")
        if not (metadata.userinfo_endpoint and isinstance(token, str) and token.isascii()):
            return {}
        try:
            claims = await self._call(
                metadata.userinfo_endpoint, headers={"Authorization": f"Bearer {token}"}
            )
        except (ProviderUnreachable, SignInRefused):
            # A name can be done without, but a missing list of groups would take the user's role away.
            if self._settings.role_claim:
                raise
            return {}
        if claims.get("sub") != subject:
            raise SignInRefused("wrong subject")
        return claims

    async def _call(self, url: str, method: str = "GET", **options: Any) -> dict[str, Any]:
        """Return the JSON object at a URL. No redirect is followed."""
        body = b""
        try:
            async with (
                asyncio.timeout(_DEADLINE_SECONDS),
                self._http_client(url) as client,
                client.stream(method, url, **options) as reply,
            ):
                async for chunk in reply.aiter_raw():
                    if len(body := body + chunk) > _MAX_REPLY_BYTES:
                        raise SignInRefused("reply too large")
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise ProviderUnreachable(str(error) or type(error).__name__) from None
        content = _json_object(body)
        if reply.status_code >= 500:
            raise ProviderUnreachable(f"HTTP {reply.status_code}")
        if reply.status_code != 200 or not content:
            raise SignInRefused(
                str(content.get("error") or f"HTTP {reply.status_code} from {reply.url.path}")
            )
        return content

    def _http_client(self, url: str) -> httpx.AsyncClient:
        return httpx.AsyncClient(
            verify=client_context(added_authorities(self._store.folder)),
            proxy=None if is_loopback(url) else self._proxy_for(httpx.URL(url).raw_host.decode()),
            headers={"Accept": "application/json", "Accept-Encoding": "identity"},
            timeout=None,
            trust_env=False,
        )


def _verified(token: object, keys: Any) -> Claims:
    """Return an ID token's claims, if one of the provider's keys signed it."""
    from joserfc import jwk, jws
    from joserfc.errors import JoseError

    if not isinstance(token, str):
        raise SignInRefused("no ID token")
    registry = jws.JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
    # Some providers put a chain of certificates there.
    registry.max_header_length = 2**14
    # Each is tried, since a token need not name its key, and a set may hold kinds that we cannot read.
    for key in keys["keys"][:50] if isinstance(keys.get("keys"), list) else ():
        try:
            return _json_object(
                jws.deserialize_compact(token, jwk.import_key(key), registry=registry).payload
            )
        except (JoseError, ValueError, TypeError, KeyError):
            continue
    raise SignInRefused("wrong signature")


def _json_object(body: bytes) -> dict[str, Any]:
    try:
        content = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def _is_between(value: object, earliest: float, latest: float) -> bool:
    return isinstance(value, int | float) and earliest <= value <= latest
