"""Adding, editing and withdrawing a site's own categories."""

from sierra.errors import Conflict, Invalid
from sierra.exchange.stock.categories import MAX_DEPTH, Categories, Category
from sierra.exchange.stock.resource import Resource
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.records.words import fold
from sierra.storage.selection import Selection
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def add_category(tx: Transaction, category: Category) -> Category:
    _check(tx.store, category)
    return tx.add(category)


def edit_category(tx: Transaction, category: Category) -> Category:
    """Moving one in the tree republishes its resources, since each lists every category above it."""
    current = tx.store.get_own(Category, category.uri)
    _check(tx.store, category)
    category = tx.put(category.changed(audience=category.audience or current.audience))
    if category.parent != current.parent:
        tree = Categories(tx.store, SITE_ITSELF)
        for resource in list(_resources_in(tx.store, category.uri)):
            tx.put(resource.changed(types=tree.lineage(resource.category or category.uri)))
    return category


def withdraw_category(tx: Transaction, uri: str) -> None:
    tx.store.get_own(Category, uri)
    below = tx.store.select(Category, SITE_ITSELF).own().linking(uri, "parent").first()
    if user := below or _resources_in(tx.store, uri).first():
        raise Conflict(_("“%(name)s” is in this category. Move it to another first.", name=user.label()))
    tx.withdraw(uri)


def _resources_in(store: Store, category: str) -> Selection[Resource]:
    return store.select(Resource, SITE_ITSELF).own().matching("", [category])


def _check(store: Store, category: Category) -> None:
    tree = Categories(store, SITE_ITSELF)
    if category.parent not in tree:
        raise Invalid(fields={"parent": _("There is no such category.")})
    above = tree.lineage(category.parent)
    if category.uri in above:
        raise Invalid(fields={"parent": _("A category cannot be placed inside itself.")})
    if len(above) >= MAX_DEPTH:
        raise Invalid(fields={"parent": _("Categories can be at most %(limit)s deep.", limit=MAX_DEPTH)})
    # A peer's additions do not count, or a peer could stop us from using a name.
    ignored = {
        category.uri,
        *(each.uri for each in store.select(Category, SITE_ITSELF) if each.site != store.uri),
    }
    taken = {fold(branch.label) for branch in tree.tree() if branch.iri not in ignored}
    if fold(category.name) in taken:
        raise Invalid(fields={"name": _("There is a category with this name already.")})
