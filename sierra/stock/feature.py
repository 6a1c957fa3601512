"""The pages and API for resources and categories."""

from sierra.linked_data.pages.template_helpers import CATEGORY_LABEL
from sierra.stock.api import categories as categories_api
from sierra.stock.api import movements as movements_api
from sierra.stock.api import resources as resources_api
from sierra.stock.pages import (
    categories,
    labels,
    movement_forms,
    resource_detail,
    resource_forms,
    resource_list,
    stock_card,
    stock_warnings,
    stocktakes,
)
from sierra.stock.pages.template_context import indented_choices
from sierra.stock.services.categories import Categories
from sierra.web.feature import Feature

FEATURE = Feature(
    routers=(
        categories_api.router,
        resources_api.router,
        movements_api.router,
        categories.router,
        resource_detail.router,
        resource_forms.router,
        resource_list.router,
        stock_warnings.router,
        movement_forms.router,
        labels.router,
        stock_card.router,
        stocktakes.router,
    ),
    template_globals={"indented_choices": indented_choices},
    hooks=(CATEGORY_LABEL(lambda caller, uri: Categories(caller.store, caller.viewer).label(uri)),),
)
