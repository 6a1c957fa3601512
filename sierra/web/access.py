"""Who may use a route. Each route says so by the type of its `caller` parameter."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends

from sierra.accounts.second_factors import SecondFactorRequired
from sierra.accounts.users import Role
from sierra.errors import Forbidden, SierraError, Unauthenticated
from sierra.i18n import _
from sierra.web.caller import Caller, current_caller


@dataclass(frozen=True)
class Access:
    """A rule for who may use a route, and the FastAPI dependency that gives the route its caller."""

    role: Role | None = None
    personal: bool = False
    even_if_closed: bool = False
    before_second_factor: bool = False
    """Even for a user who has yet to set up the second factor that the site requires."""
    manages_accounts: bool = False
    """Not for a token that expires, which could make itself a way in that does not."""
    by_link: bool = False
    """A secret in the URL stands in for an account. The route must check it."""

    async def __call__(self) -> Caller:
        """Return the caller. The route checked the rule already, before it read the body."""
        return current_caller()

    def error_for(self, caller: Caller) -> SierraError | None:
        """Return the error that keeps this caller out, or None if they may enter."""
        if caller.user is None:
            admitted = self.even_if_closed or caller.viewer.public or caller.viewer.site
            return None if admitted and not self.role else Unauthenticated(_("Sign in to continue."))
        if caller.lacks_second_factor and not self.before_second_factor:
            return SecondFactorRequired(_("This site requires a second factor. Set one up to continue."))
        if self.manages_accounts and caller.api_token and caller.api_token.expires:
            return Forbidden(_("A token that expires cannot manage accounts."))
        if self.role and not caller.user.role.covers(self.role):
            return Forbidden(
                _("This needs the role “%(role)s”. Ask this site's administrator.", role=self.role.label)
            )
        if self.personal and not caller.user.personal:
            return Forbidden(_("This needs the permission for personal data. Ask this site's administrator."))
        return None


Anyone = Annotated[Caller, Depends(Access(even_if_closed=True))]
"""Even a stranger at a closed site, whose viewer sees no record."""
Reader = Annotated[Caller, Depends(Access())]
"""Anyone at an open site; users and subscribed peers at a closed one."""
SignedIn = Annotated[Caller, Depends(Access(Role.VIEWER))]
Member = Annotated[Caller, Depends(Access(Role.MEMBER))]
Admin = Annotated[Caller, Depends(Access(Role.ADMINISTRATOR))]
SigningIn = Annotated[Caller, Depends(Access(even_if_closed=True, before_second_factor=True))]
"""Anyone, and also a user who lacks a required second factor: the sign-in pages, and what they are drawn with."""
Guest = Annotated[Caller, Depends(Access(even_if_closed=True, before_second_factor=True, by_link=True))]
"""Anyone who holds a secret link. As with a user, a form that comes twice has one effect."""
Enrolling = Annotated[Caller, Depends(Access(Role.VIEWER, before_second_factor=True))]
"""Any user, with or without a required second factor."""
AccountHolder = Annotated[Caller, Depends(Access(Role.VIEWER, manages_accounts=True))]
AccountAdmin = Annotated[Caller, Depends(Access(Role.ADMINISTRATOR, manages_accounts=True))]
PersonalViewer = Annotated[Caller, Depends(Access(Role.VIEWER, personal=True))]
PersonalMember = Annotated[Caller, Depends(Access(Role.MEMBER, personal=True))]
PersonalAdmin = Annotated[Caller, Depends(Access(Role.ADMINISTRATOR, personal=True))]
