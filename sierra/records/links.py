"""Where on this site a record's page is."""

from urllib.parse import quote


def page_of(site: str, uri: str) -> str:
    """A path from the site's root. A peer's record is shown from our copy, so its link need not be up."""
    folder, slash, slug = uri.removeprefix(site).partition("/")
    if uri.startswith(site) and folder and slash and "/" not in slug:
        return f"/{folder}/{slug}"
    return f"/copy?uri={quote(uri, safe=':/')}"
