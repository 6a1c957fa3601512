"""Bytes to text. A mark or valid UTF-8 settles the encoding; any other choice is reported as a guess."""

import codecs
import re
from collections import Counter
from typing import NamedTuple

from sierra.errors import Invalid
from sierra.i18n import N_, _

ENCODINGS = {
    "utf-8": N_("Unicode (UTF-8)"),
    "cp1252": N_("Western European (Windows)"),
    "cp850": N_("Western European (DOS)"),
    "mac-roman": N_("Western European (Mac)"),
    "cp1250": N_("Central European (Windows)"),
    "cp1254": N_("Turkish (Windows)"),
    "cp1251": N_("Cyrillic (Windows)"),
    "cp1253": N_("Greek (Windows)"),
    "cp1255": N_("Hebrew (Windows)"),
    "cp1256": N_("Arabic (Windows)"),
    "cp874": N_("Thai (Windows)"),
    "cp932": N_("Japanese (Windows)"),
    "cp949": N_("Korean (Windows)"),
    "gb18030": N_("Chinese, simplified"),
    "big5": N_("Chinese, traditional"),
}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("àâçéèêëîïôùûüœ", "áéíóúñü¿¡", "ãõáéíóúâêôçà", "äöüß", "åæøäöé", "àèéìòù")
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüİ",),
}
_SIGNS = "°ºª²³µø×±½¼€£©®«»–—‘’“”…\xa0"
_SAMPLE_BYTES = 200_000
_STRAY = re.compile("[\udc80-\udcff]")


class Decoded(NamedTuple):
    text: str
    guess: str | None = None
    """The encoding, if the file did not settle it."""


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """`encoding` is the user's choice. It yields to a file that is plainly Unicode."""
    if wide := wide_encoding(data):
        return Decoded(_strictly(data, wide))
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return Decoded(data.decode())
    except UnicodeDecodeError:
        if encoding:
            return Decoded(_strictly(data, encoding))
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    accented = len(text) - len(text.encode("ascii", "ignore")) - strays
    if accented >= strays:
        # UTF-8 into which an older program has pasted a few letters.
        return Decoded(_STRAY.sub(_as_western, text), "utf-8 + cp1252")
    guess = _guess(data)
    return Decoded(data.decode(guess, "replace"), guess)


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 20:
            return encoding
    return None


def _strictly(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode()  # Some codecs let half of a surrogate pair through.
    except UnicodeError:
        raise Invalid(_("The file is damaged, or its encoding is not %(name)s.", name=encoding)) from None
    except (LookupError, ValueError):
        raise Invalid(_("There is no encoding called “%(name)s”.", name=encoding)) from None
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _guess(data: bytes) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    runs = re.findall(rb"[\x80-\x9f\xa1-\xff]+", sample)
    # Latin scripts have an accent here and there. Others have whole words outside ASCII.
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        others = [name for name in ENCODINGS if name not in _ALPHABETS and name != "utf-8"]
        if best := from_bytes(sample.rpartition(b"\n")[0] or sample, cp_isolation=others).best():
            return best.encoding
    # Statistical detectors misjudge a few accents in a list of codes, so these go by alphabet.
    return max(_ALPHABETS, key=lambda encoding: _plausibility(sample, encoding))


def _plausibility(sample: bytes, encoding: str) -> int:
    text = sample.decode(encoding, "replace")
    letters = Counter(re.findall(r"[^\x00-\x7f]", text))
    fitting = max(
        sum(count for letter, count in letters.items() if letter in known or letter.lower() in known)
        for known in (alphabet + _SIGNS for alphabet in _ALPHABETS[encoding])
    )
    inside_words = re.findall(r"(?<=[a-z])[^\x00-\x7f]|(?<=[A-Z])[^\x00-\x7f](?=[a-z])", text)
    signs_in_words = re.findall(r"[A-Za-z][²³µ×±½¼€£©®«»“”…][a-z]", text)
    return fitting - sum(letter.isupper() for letter in inside_words) - len(signs_in_words)
