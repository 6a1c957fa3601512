"""What accounts keep in a site's folder."""

from sierra.accounts import audit, credentials, replies, users
from sierra.storage.parts import Part

PART = Part(
    tables=users.TABLES | credentials.TABLES | audit.TABLES | replies.TABLES,
    erasers=(replies.erase,),
    tasks=(replies.forget_old,),
)
