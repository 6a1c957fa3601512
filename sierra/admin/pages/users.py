"""Where an administrator manages who may sign in, and reads what they have done."""

from pydantic import BaseModel
from starlette.responses import Response

from sierra.accounts import identities, users
from sierra.accounts.account_links import Purpose, cancel_link, issue_link, link_of
from sierra.accounts.audit import AuditLog, audit_sign_in, catch_up_audit_log
from sierra.accounts.passwords import hash_password, no_password
from sierra.accounts.second_factors import (
    SecondFactorPolicy,
    has_second_factor,
    reset_second_factor,
    set_policy,
)
from sierra.accounts.sessions import end_sessions
from sierra.accounts.tokens import revoke_token
from sierra.accounts.users import Role, User, get_user
from sierra.admin.pages.account import credentials_of, new_password, save_password
from sierra.admin.pages.link_sending import show_link
from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.web.access import AccountAdmin, Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter(
    menu=[
        MenuLink(N_("Users"), "/users", order=20, group="admin"),
        MenuLink(N_("Audit log"), "/audit", order=90, group="admin"),
    ]
)


class Rights(BaseModel):
    role: Role
    personal: bool = False


def _show_list(caller: Caller, form: Form) -> Response:
    store = caller.store
    return caller.render(
        "admin/accounts/users.html",
        form=form,
        page=paginate(caller, users.all_users(store)),
        applicants=identities.applicants(store),
        identities_of=lambda user: identities.identities_of(store, user),
        link_of=lambda user: link_of(store, user),
        has_second_factor=lambda user: has_second_factor(store, user),
    )


@router.get("/users")
async def list_users(caller: Admin) -> Response:
    return _show_list(caller, Form(caller.store.preferences.load(SecondFactorPolicy)).for_editing())


@router.post("/users/second-factor")
def require_second_factor(caller: AccountAdmin, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            form.merge(Form(tx.store.preferences.load(SecondFactorPolicy)))
            set_policy(tx, form.read(SecondFactorPolicy, required_of=form.text("required_of")))
        return caller.redirect("/users", _("Saved."))
    return _show_list(caller, form)


@router.get("/users/new")
async def new_user(caller: Admin) -> Response:
    return caller.render("admin/accounts/new_user.html", form=Form(role=Role.MEMBER))


@router.post("/users/new")
def add_user(caller: AccountAdmin, form: Posted) -> Response:
    with form:  # By itself, so that an error in the name is shown together with any in the password.
        users.unused_name(caller.store, form.text("name"))
    with form:
        rights, hashed = form.read(Rights), hash_password(new_password(form))
        with caller.write() as tx:
            user = users.add_user(tx, form.text("name"), hashed, rights.role, rights.personal)
        return caller.redirect("/users", _("Added the user %(name)s.", name=user.name))
    return caller.render("admin/accounts/new_user.html", form=form)


@router.get("/users/invite")
async def invitation_page(caller: Admin) -> Response:
    return caller.render("admin/accounts/invite.html", form=Form(role=Role.MEMBER))


@router.post("/users/invite")
def invite(caller: AccountAdmin, form: Posted) -> Response:
    with form:
        rights = form.read(Rights)
        with caller.write() as tx:
            user = users.add_user(tx, form.text("name"), no_password(), rights.role, rights.personal)
            url = issue_link(tx, user, Purpose.INVITATION)
        return show_link(caller, user, url, Form())
    return caller.render("admin/accounts/invite.html", form=form)


def _show_applicant(caller: Caller, applicant: identities.Applicant, form: Form) -> Response:
    names = [user.name for user in users.all_users(caller.store)]
    return caller.render("admin/accounts/applicant.html", form=form, applicant=applicant, names=names)


@router.get("/users/waiting/{applicant}")
async def show_applicant(caller: Admin, applicant: int) -> Response:
    found = identities.get_applicant(caller.store, applicant)
    name = identities.free_name(caller.store, found.identity.user_name)
    return _show_applicant(caller, found, Form(name=name, role=Role.MEMBER))


@router.post("/users/waiting/{applicant}")
def let_in(caller: AccountAdmin, applicant: int, form: Posted) -> Response:
    found = identities.get_applicant(caller.store, applicant)
    with form:
        with caller.write() as tx:
            if "existing" not in form.answers:
                rights = form.read(Rights)
                user: User | None = users.add_user(
                    tx, form.text("name"), no_password(), rights.role, rights.personal
                )
            else:
                user = users.find_user(tx.store, form.text("existing"))
            if user is None:
                raise Invalid(fields={"existing": _("This is required.")})
            identities.connect_identity(tx, user, found.identity)
        identities.dismiss_applicant(caller.store, found)
        return caller.redirect("/users", _("%(name)s can now sign in.", name=user.name))
    return _show_applicant(caller, found, form)


@router.post("/users/waiting/{applicant}/dismiss")
def dismiss_applicant(caller: Admin, applicant: int) -> Response:
    for each in identities.applicants(caller.store):
        if each.id == applicant:
            identities.dismiss_applicant(caller.store, each)
    return caller.redirect("/users", _("Saved."))


def _rights_form(user: User) -> Form:
    return Form(role=user.role, personal=user.personal).for_editing()


def _show(caller: Caller, user: User, form: Form) -> Response:
    if "role" not in form.answers:
        form.answers |= _rights_form(user).answers
    context = credentials_of(caller.store, user) | {"link": link_of(caller.store, user)}
    return caller.render("admin/accounts/user.html", None, user=user, form=form, **context)


@router.get("/user/{name}")
async def show_user(caller: Admin, name: str) -> Response:
    return _show(caller, get_user(caller.store, name), Form())


@router.post("/user/{name}")
def change_rights(caller: AccountAdmin, name: str, form: Posted) -> Response:
    user = get_user(caller.store, name)
    with form:
        with caller.write() as tx:
            user = get_user(tx.store, name)
            form.merge(_rights_form(user))
            rights = form.read(Rights)
            users.set_rights(tx, user, rights.role, rights.personal)
            identities.set_role_from_claim(tx, user, False)
        return caller.redirect("/account" if user == caller.user else "/users", _("Saved."))
    return _show(caller, user, form)


@router.post("/user/{name}/password")
def reset_password(caller: AccountAdmin, name: str, form: Posted) -> Response:
    user = get_user(caller.store, name)
    with form:
        hashed = hash_password(new_password(form))
        with caller.write() as tx:
            warning = save_password(tx, user, hashed, form)
        done = _("The password of %(name)s has been changed.", name=user.name)
        return caller.redirect(f"/user/{user.name}" if warning else "/users", f"{done} {warning}".strip())
    return _show(caller, user, form)


@router.post("/user/{name}/link")
def make_link(caller: AccountAdmin, name: str) -> Response:
    user = get_user(caller.store, name)
    has_joined = user.has_password or identities.identities_of(caller.store, user)
    with caller.write() as tx:
        url = issue_link(tx, user, Purpose.RESET if has_joined else Purpose.INVITATION)
    return show_link(caller, user, url, Form())


@router.post("/user/{name}/link/cancel")
def cancel_users_link(caller: Admin, name: str) -> Response:
    user = get_user(caller.store, name)
    with caller.write() as tx:
        cancel_link(tx, user)
    return caller.redirect(f"/user/{user.name}", _("The link no longer works."))


@router.post("/user/{name}/second-factor/reset")
def reset_users_second_factor(caller: AccountAdmin, name: str) -> Response:
    user = get_user(caller.store, name)
    with caller.write() as tx:
        reset_second_factor(tx, user)
    return caller.redirect(
        f"/user/{user.name}", _("The second factor of %(name)s has been reset.", name=user.name)
    )


@router.post("/user/{name}/disconnect")
def disconnect_user(caller: AccountAdmin, name: str) -> Response:
    user = get_user(caller.store, name)
    with caller.write() as tx:
        identities.disconnect_identities(tx, user)
    return caller.redirect(f"/user/{user.name}", _("Saved."))


@router.post("/user/{name}/sign-out")
def sign_user_out(caller: Admin, name: str) -> Response:
    user = get_user(caller.store, name)
    end_sessions(caller.store, user)
    audit_sign_in(caller.store, caller.author, N_("Signed %(name)s out everywhere."), name=user.name)
    return caller.redirect(f"/user/{user.name}", _("Signed %(name)s out everywhere.", name=user.name))


@router.post("/user/{name}/tokens/{token}/revoke")
def revoke_users_token(caller: Admin, name: str, token: int) -> Response:
    user = get_user(caller.store, name)
    with caller.write() as tx:
        revoke_token(tx, user, token)
    return caller.redirect(f"/user/{user.name}", _("The token has been revoked."))


@router.post("/user/{name}/remove")
def remove_user(caller: AccountAdmin, name: str, form: Posted) -> Response:
    user = get_user(caller.store, name)
    with form:
        with caller.write() as tx:
            users.remove_user(tx, user)
        return caller.redirect("/users", _("Removed the user %(name)s.", name=user.name))
    return _show(caller, user, form)


@router.get("/audit")
def audit_log(caller: Admin, q: str = "") -> Response:
    catch_up_audit_log(caller.store)
    return caller.render("admin/audit.html", page=paginate(caller, AuditLog(caller.store, q.strip())), q=q)
