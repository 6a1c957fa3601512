"""The pages and API for requests, offers and incidents, with the home page and the map."""

from sierra.exchange.api import approvals as approvals_api
from sierra.exchange.api import costs as costs_api
from sierra.exchange.api import fleets as fleets_api
from sierra.exchange.api import handover as handover_api
from sierra.exchange.api import incidents as incidents_api
from sierra.exchange.api import offers as offers_api
from sierra.exchange.api import reply_links as reply_links_api
from sierra.exchange.api import requests as requests_api
from sierra.exchange.api import supplier_search as supply_api
from sierra.exchange.approvals.models import pending_approvals
from sierra.exchange.costs.rates import money
from sierra.exchange.handover.activity import taken_by
from sierra.exchange.pages import (
    after_action,
    alert_notices,
    answers,
    approvals,
    borrowed_equipment,
    bulk_actions,
    corrections,
    costs,
    guest_pages,
    handover,
    home,
    incidents,
    joint_corrections,
    joint_steps,
    live_updates,
    map,
    offers,
    order_answers,
    orders,
    printing,
    receipt_codes,
    recovery,
    reply_links,
    request_detail,
    request_form,
    request_list,
    scanned_labels,
    steps,
    supplier_search,
    uncovered_needs,
)
from sierra.exchange.pages.hooks import HOME_NOTICES, REQUEST_PANELS
from sierra.exchange.pages.map_markers import home_point
from sierra.exchange.tracking.message_sentences import button_words
from sierra.stock.pages.resource_detail import PRIVATE_FACTS
from sierra.web.feature import Feature
from sierra.web.forms.places import HOME_POINT

FEATURE = Feature(
    routers=(
        approvals_api.router,
        costs_api.router,
        handover_api.router,
        incidents_api.router,
        offers_api.router,
        requests_api.router,
        reply_links_api.router,
        fleets_api.router,
        supply_api.router,
        after_action.router,
        answers.router,
        borrowed_equipment.router,
        bulk_actions.router,
        corrections.router,
        approvals.router,
        costs.router,
        guest_pages.router,
        handover.router,
        home.router,
        incidents.router,
        joint_corrections.router,
        joint_steps.router,
        live_updates.router,
        map.router,
        offers.router,
        order_answers.router,
        orders.router,
        printing.router,
        receipt_codes.router,
        recovery.router,
        reply_links.router,
        request_detail.router,
        request_form.router,
        request_list.router,
        scanned_labels.router,
        steps.router,
        supplier_search.router,
        uncovered_needs.router,
    ),
    template_globals=map.TEMPLATE_GLOBALS
    | {
        "button_words": button_words,
        "taken_by": taken_by,
        "money": money,
        "pending_approvals": pending_approvals,
        "rates_in_words": costs.rates_in_words,
    },
    hooks=(
        HOME_POINT(home_point),
        REQUEST_PANELS(uncovered_needs.cover_panel),
        REQUEST_PANELS(handover.handover_panels),
        REQUEST_PANELS(alert_notices.calls_panel),
        REQUEST_PANELS(approvals.approval_panel),
        REQUEST_PANELS(reply_links.reply_link_panel),
        HOME_NOTICES(approvals.approval_notice),
        REQUEST_PANELS(recovery.lost_answer_notice),
        REQUEST_PANELS(costs.statement_link),
        PRIVATE_FACTS(costs.rate_fact),
    ),
)
