"""The installable web app, which goes on working when a phone has no signal."""

from sierra.offline import kept_pages, web_app
from sierra.web.feature import Feature

FEATURE = Feature(
    routers=(kept_pages.router, web_app.router),
    template_globals={"forms_that_wait": web_app.FORMS_THAT_WAIT, "phone_owner": web_app.phone_owner},
)
