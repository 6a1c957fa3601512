"""The random secrets behind sessions, tokens and links. A site keeps only their hashes."""

import hashlib
import secrets


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def hash_secret(secret: str) -> bytes:
    """Hash a random secret. There is nothing to guess, so a quick hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def hash_pasted_secret(secret: str) -> bytes:
    """Hash the secret at the end of a link, which is often copied with the punctuation of its sentence."""
    return hash_secret(secret.rstrip(" .,;:!?/)]>»”\"'"))
