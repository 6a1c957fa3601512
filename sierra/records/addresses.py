"""Sites' URLs, in the one spelling under which they are compared."""

from urllib.parse import urlsplit

from sierra.i18n import _
from sierra.records.terms import is_iri

_DEFAULT_PORTS = {"http": 80, "https": 443}


def site_url(text: str) -> str:
    """Lower-case host, no default port, and a final slash. Raises ValueError with the reason."""
    fault = ValueError(
        _("This must be a web address with no query or password, such as https://example.org/.")
    )
    try:
        parts = urlsplit(text.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise fault from None
    if parts.scheme not in _DEFAULT_PORTS or not host or "@" in parts.netloc or parts.query or parts.fragment:
        raise fault
    host = f"[{host}]" if ":" in host else host
    origin = host if port in (None, _DEFAULT_PORTS[parts.scheme]) else f"{host}:{port}"
    url = f"{parts.scheme}://{origin}{parts.path.rstrip('/')}/"
    if not is_iri(url):
        raise fault
    return url


def is_web_address(text: str) -> bool:
    """Only these may become links on a page."""
    return text.lower().startswith(("http://", "https://")) and is_iri(text)
