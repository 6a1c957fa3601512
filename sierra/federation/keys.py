"""The site's Ed25519 key, and the chain by which each key vouches for the next."""

import hashlib
import hmac
import secrets
from base64 import b64decode, urlsafe_b64encode
from collections.abc import Iterable
from functools import cached_property, lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from sierra.storage.preferences import Preference
from sierra.storage.store import Store

KEY_PATTERN = "[A-Za-z0-9_-]{43}"
_RETIRED_KEPT = 3


class Keyring(Preference):
    """The site's secret key and its chain.

    It is in the database, so that a backup carries the site's identity.
    """

    key = "keyring"

    secret: str = ""
    successions: tuple[str, ...] = ()
    """Each is `OLD NEW SIGNATURE`, signed by the old key."""
    retired_sealing_secrets: tuple[str, ...] = ()
    """Those of its last few keys, newest first, for what was sealed before the sender heard of a rotation."""


class SiteKey:
    def __init__(self, secret: str) -> None:
        self._secret = decoded(secret)
        self._private = Ed25519PrivateKey.from_private_bytes(self._secret)
        self.public = encoded(self._private.public_key().public_bytes_raw())

    def sign(self, content: bytes) -> bytes:
        return self._private.sign(content)

    @cached_property
    def sealing_secret(self) -> str:
        """The secret of its X25519 key. It is derived, so that every backup of the site holds it."""
        return encoded(self._derive(b"sierra sealing secret"))

    @cached_property
    def sealing_key(self) -> str:
        private = X25519PrivateKey.from_private_bytes(decoded(self.sealing_secret))
        return encoded(private.public_key().public_bytes_raw())

    def tag(self, content: bytes) -> str:
        """Return a short hash of the content that only this site can work out."""
        return encoded(self._derive(b"sierra tag\n" + content)[:9])

    def _derive(self, purpose: bytes) -> bytes:
        return hmac.digest(self._secret, purpose, "sha256")


# Room for all the sites that one process may serve.
_key_from = lru_cache(maxsize=1024)(SiteKey)


def site_key(store: Store) -> SiteKey:
    """Return the site's key, which is made on first use."""
    if not (secret := store.preferences.load(Keyring).secret):
        with store.database.transaction():
            secret = store.preferences.load(Keyring).secret or _new_secret()
            store.preferences.save(Keyring(secret=secret))
    return _key_from(secret)


def rotate_key(store: Store) -> SiteKey:
    """Replace the site's key. Peers move to the new key by themselves, since the old one vouches for it."""
    with store.database.transaction():
        old, secret = site_key(store), _new_secret()
        new = _key_from(secret)
        proof = encoded(old.sign(_succession(store.uri, old.public, new.public)))
        keyring = store.preferences.load(Keyring)
        chain = (*keyring.successions, f"{old.public} {new.public} {proof}")
        retired = (old.sealing_secret, *keyring.retired_sealing_secrets)[:_RETIRED_KEPT]
        store.preferences.save(Keyring(secret=secret, successions=chain, retired_sealing_secrets=retired))
    return new


def succeeds(site: str, pinned: str, key: str, successions: Iterable[str]) -> bool:
    """Return whether an unbroken chain leads from the pinned key to this one."""
    steps = {parts[0]: parts[1:] for parts in map(str.split, successions) if len(parts) == 3}
    while pinned != key and pinned in steps:
        following, proof = steps.pop(pinned)
        if not verifies(pinned, proof, _succession(site, pinned, following)):
            return False
        pinned = following
    return pinned == key


def verifies(key: str, signature: str, content: bytes) -> bool:
    """Return whether a signature, in either base64 alphabet, is this key's for this content."""
    try:
        _public_key(key).verify(decoded(signature), content)
    except (InvalidSignature, ValueError):
        return False
    return True


@lru_cache(maxsize=2048)
def _public_key(key: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(decoded(key))


def key_fingerprint(key: str) -> str:
    """Return 80 bits of a key's hash, in groups that can be read over a telephone."""
    return hashlib.sha256(decoded(key)).digest()[:10].hex(" ", 2).upper()


def same_fingerprint(typed: str, key: str) -> bool:
    return "".join(filter(str.isalnum, typed)).upper() == key_fingerprint(key).replace(" ", "")


def encoded(raw: bytes) -> str:
    return urlsafe_b64encode(raw).decode().rstrip("=")


def decoded(text: str) -> bytes:
    """Decode base64 in either alphabet, with or without padding."""
    return b64decode(text.replace("-", "+").replace("_", "/") + "==")


def _new_secret() -> str:
    return encoded(secrets.token_bytes(32))


def _succession(site: str, old: str, new: str) -> bytes:
    return f"sierra key succession\n{site}\n{old}\n{new}".encode(errors="replace")
