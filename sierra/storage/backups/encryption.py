"""Encrypts and decrypts files with a passphrase, in the age format (https://age-encryption.org/v1).

The work is done by this module in a process of its own: the library holds Python's lock for a second, and much memory.
"""

import subprocess
import sys
from pathlib import Path

from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.worker_command import worker_command

_WORKER = worker_command("sierra.storage.backups.encryption")
_MAGIC = (b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----")
_WRONG_PASSPHRASE, _DAMAGED = 3, 4


class Unreadable(Invalid):
    """An encrypted file that this passphrase does not open."""


def is_encrypted(file: Path) -> bool:
    with file.open("rb") as content:
        return content.read(max(map(len, _MAGIC))).startswith(_MAGIC)


def encrypt(source: Path, target: Path, passphrase: str) -> None:
    target.write_bytes(_run("encrypt", source, passphrase))


def decrypt(source: Path, target: Path, passphrase: str | None) -> None:
    if not passphrase:
        raise Unreadable(_("%(file)s is encrypted. Give its passphrase.", file=source))
    content = _run("decrypt", source, passphrase)
    target.touch(mode=0o600)
    target.write_bytes(content)


def _run(action: str, source: Path, passphrase: str) -> bytes:
    # On standard input, where other users cannot see it.
    done = subprocess.run([*_WORKER, action, source], input=passphrase.encode(), capture_output=True)
    if done.returncode == _WRONG_PASSPHRASE:
        raise Unreadable(_("This is not the passphrase of %(file)s.", file=source))
    if done.returncode == _DAMAGED:
        raise Unreadable(_("%(file)s is damaged or was cut short. Use another backup.", file=source))
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or done.returncode
        raise Conflict(_("Encryption failed, perhaps for lack of memory: %(reason)s", reason=reason))
    return done.stdout


def _work(action: str, source: str) -> None:
    from pyrage import DecryptError, passphrase

    convert = passphrase.encrypt if action == "encrypt" else passphrase.decrypt
    try:
        sys.stdout.buffer.write(convert(Path(source).read_bytes(), sys.stdin.buffer.read().decode()))
    except DecryptError as error:
        sys.exit(_WRONG_PASSPHRASE if str(error) == "Decryption failed" else _DAMAGED)


if __name__ == "__main__":
    _work(*sys.argv[1:])
