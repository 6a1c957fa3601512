"""The web application of one site."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from importlib.metadata import version

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware

from sierra.site import Site
from sierra.web import discovery, problems
from sierra.web.frame import Frame
from sierra.web.middleware import Surroundings
from sierra.web.observation import Observation


def create_app(site: Site, background: bool = True) -> FastAPI:
    """Without `background` nothing polls, so that a test can take each step itself."""

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        async with site.running() if background else nullcontext():
            yield

    site.graph.catch_up()
    app = FastAPI(
        title="Sierra",
        version=version("sierra"),
        lifespan=lifespan,
        openapi_url=None,
        redirect_slashes=False,
        exception_handlers=dict.fromkeys(problems.HANDLED, problems.answer_error),
        middleware=[
            Middleware(Surroundings),
            Middleware(GZipMiddleware, minimum_size=1000, compresslevel=4),
            Middleware(Observation),
        ],
    )
    app.router.routes.extend(discovery.route_table())
    app.state.frame = Frame(site, discovery.navigation())
    return app
