"""The mail server and the SMS gateway through which a site reaches its users.

Each is the fields of a form, and makes an Apprise address of them for one recipient.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from sierra.alerts.address_formats import Channel, read_mailbox, read_phone_number
from sierra.alerts.apprise_client import Delivery, describe
from sierra.alerts.truncation import AlertText
from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_HOST = re.compile(r"[a-z0-9]([a-z0-9.-]*[a-z0-9])?", re.IGNORECASE | re.ASCII)
_WEB_ADDRESS = re.compile(rf"https?://{_HOST.pattern}(:\d{{1,5}})?(/[\w./~%-]*)?", re.IGNORECASE | re.ASCII)
_SOME_NUMBER = "+447700900123"
# Apprise puts these in every form. To one of them it takes a value as a new name, and a blank as leaving it out.
_APPRISE_FIELDS = ("message", "title", "type", "version")


def _host_name(text: str) -> str:
    if not _HOST.fullmatch(text):
        raise ValueError(_("Enter only the server's name, such as mail.example.org."))
    return text


def _web_address(text: str) -> str:
    if not _WEB_ADDRESS.fullmatch(text):
        raise ValueError(
            _("Enter an address such as https://sms.example.org/send, with no ? and no password.")
        )
    return text


def _quoted(text: str) -> str:
    return quote(text, safe="")


Line = Annotated[str, StringConstraints(max_length=500)]
FieldName = Annotated[str, StringConstraints(pattern=r"^[\w.\[\]-]{1,50}$")]
PhoneNumber = Annotated[str, AfterValidator(read_phone_number)]


class Gateway(BaseModel):
    """A service that takes messages for any recipient. Its field `secret` is never shown again."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    kind: ClassVar[str]
    title: ClassVar[str]
    channel: ClassVar[Channel] = Channel.SMS
    choices: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """The labels of the answers, for each field that has a fixed few."""
    secret_goes_to: ClassVar[tuple[str, ...]] = ()
    """The fields that decide who is told the secret. Whoever changes one must know it."""

    @abstractmethod
    def url(self, recipient: str) -> str:
        """Return the Apprise address for a recipient that `Channel.read_address` has read."""

    def delivery(self, number: int, recipient: str, messages: list[list[AlertText]]) -> Delivery:
        return Delivery(number, self.url(recipient), "", messages, by_sms=True)

    def check(self) -> None:
        """Raise Invalid if it cannot work. That sends nothing, and may take a second or two."""
        if not describe(self.url(_SOME_NUMBER)):
            raise Invalid(_("These are not in the form that the service uses. Copy them from it again."))

    @property
    def takes_secret(self) -> bool:
        return True

    @property
    def has_secret(self) -> bool:
        return bool(self.model_dump()["secret"])


class MailServer(Gateway):
    kind = "mail"
    title = N_("E-mail")
    channel = Channel.MAIL
    choices: ClassVar = {
        "security": {
            "starttls": N_("STARTTLS, usually on port 587"),
            "ssl": N_("TLS, usually on port 465"),
            "insecure": N_("None, usually on port 25. Only for a server on your own network."),
        }
    }
    secret_goes_to = ("server", "port", "security")

    server: Annotated[Line, AfterValidator(_host_name)] = Field(title=N_("Mail server"))
    security: Literal["starttls", "ssl", "insecure"] = Field("starttls", title=N_("Security"))
    port: int | None = Field(None, ge=1, le=65535, title=N_("Port"), description=N_("If not the usual one."))
    user: Line = Field("", title=N_("User name"))
    secret: Line = Field("", title=N_("Password"))
    sender: Annotated[str, AfterValidator(read_mailbox)] = Field(
        title=N_("Sender"), description=N_("The e-mail address that alerts come from.")
    )

    def url(self, recipient: str) -> str:
        """Return the server's address alone. A delivery names its mailbox apart."""
        login = f"{_quoted(self.user)}:{_quoted(self.secret)}@" if self.user else ""
        port = f":{self.port}" if self.port else ""
        # Without `smtp`, Apprise would guess the server of a well-known domain.
        options = {"smtp": self.server, "mode": self.security, "from": self.sender}
        return f"mailto://{login}{self.server}{port}?{urlencode(options)}"

    def delivery(self, number: int, recipient: str, messages: list[list[AlertText]]) -> Delivery:
        return Delivery(number, self.url(recipient), "", messages, mailbox=recipient)

    def check(self) -> None:
        if bool(self.user) != bool(self.secret):
            raise Invalid(
                fields={
                    "secret" if self.user else "user": _("Give both a user name and a password, or neither.")
                }
            )

    @property
    def takes_secret(self) -> bool:
        return bool(self.user)


def _login_url(gateway: "Twilio | Vonage", recipient: str) -> str:
    """Return Apprise's URL for a service that takes an account, a secret and a sender's number."""
    login = f"{_quoted(gateway.account)}:{_quoted(gateway.secret)}"
    return f"{gateway.kind}://{login}@{_quoted(gateway.sender)}/{_quoted(recipient)}"


class Twilio(Gateway):
    kind = "twilio"
    title = "Twilio"

    account: Line = Field(title=N_("Account SID"))
    secret: Line = Field(title=N_("Auth token"))
    sender: PhoneNumber = Field(title=N_("Sender's number"))

    def url(self, recipient: str) -> str:
        return _login_url(self, recipient)


class Vonage(Gateway):
    kind = "vonage"
    title = "Vonage"

    account: Line = Field(title=N_("API key"))
    secret: Line = Field(title=N_("API secret"))
    sender: PhoneNumber = Field(title=N_("Sender's number"))

    def url(self, recipient: str) -> str:
        return _login_url(self, recipient)


class ClickSend(Gateway):
    kind = "clicksend"
    title = "ClickSend"

    account: Line = Field(title=N_("User name"))
    secret: Line = Field(title=N_("API key"))

    def url(self, recipient: str) -> str:
        return f"clicksend://{_quoted(self.account)}:{_quoted(self.secret)}@{_quoted(recipient)}"


class WebGateway(Gateway):
    """Any gateway that takes a number and a text as the fields of a web form."""

    kind = "web"
    title = N_("Another gateway")
    choices: ClassVar = {"method": {"POST": "POST", "GET": "GET"}}
    secret_goes_to = ("address",)

    address: Annotated[Line, AfterValidator(_web_address)] = Field(title=N_("The gateway's web address"))
    method: Literal["POST", "GET"] = Field("POST", title=N_("Method"))
    number_field: FieldName = Field("to", title=N_("Name of the field for the number"))
    text_field: FieldName = Field("text", title=N_("Name of the field for the text"))
    secret: Line = Field(
        "", title=N_("Other fields"), description=N_("Such as user=aston&password=secret&from=Aston.")
    )

    def url(self, recipient: str) -> str:
        parts = urlsplit(self.address)
        fields = dict(parse_qsl(self.secret.lstrip("?"))) | {self.number_field: recipient}
        # Apprise sends `:name` in the form and `-name` in the query, and decodes their values twice.
        options = {
            f"{'-' if name in _APPRISE_FIELDS else ':'}{name}": _quoted(value)
            for name, value in fields.items()
        }
        options |= {f":{name}": "" for name in _APPRISE_FIELDS} | {
            ":message": self.text_field,
            "method": self.method,
        }
        scheme = "forms" if parts.scheme == "https" else "form"
        return f"{scheme}://{parts.netloc}{parts.path}?{urlencode(options)}"

    def check(self) -> None:
        if self.text_field == self.number_field:
            raise Invalid(fields={"text_field": _("The number and the text need a field each.")})
        if any("=" not in field for field in self.secret.split("&") if field):
            raise Invalid(fields={"secret": _("Write each as name=value, with & between them.")})
        super().check()


GATEWAYS: dict[str, type[Gateway]] = {
    each.kind: each for each in (MailServer, Twilio, Vonage, ClickSend, WebGateway)
}

GATEWAYS_TABLE = """
    CREATE TABLE alert_gateways (channel TEXT PRIMARY KEY, kind TEXT NOT NULL, settings TEXT NOT NULL)"""


def gateways_of(store: Store) -> dict[Channel, Gateway]:
    """Return the gateways that are set up."""
    rows = store.database.rows("SELECT * FROM alert_gateways ORDER BY channel")
    return {
        Channel(channel): GATEWAYS[kind].model_validate_json(settings) for channel, kind, settings in rows
    }


def kept_secret(saved: Gateway | None, new: Gateway) -> str:
    """Return the saved secret, for a form that leaves it blank. Raises Invalid if it would go somewhere new."""
    if not (saved and saved.has_secret and new.takes_secret):
        return ""
    before, after = saved.model_dump(), new.model_dump()
    if any(before[name] != after[name] for name in saved.secret_goes_to):
        raise Invalid(fields={"secret": _("Enter this again, since you have changed where it is sent.")})
    return str(before["secret"])


def save_gateway(tx: Transaction, gateway: Gateway) -> None:
    """Set a channel's gateway, in place of any other."""
    values = gateway.channel, gateway.kind, gateway.model_dump_json()
    tx.database.execute("REPLACE INTO alert_gateways VALUES (?, ?, ?)", *values)


def remove_gateway(tx: Transaction, channel: Channel) -> None:
    """Remove a channel's gateway, and the alerts that wait for it. Users' addresses stay."""
    tx.database.execute("DELETE FROM alert_gateways WHERE channel = ?", channel)
    tx.database.execute(
        "DELETE FROM alerts WHERE sent IS NULL"
        " AND destination IN (SELECT destination FROM user_addresses WHERE channel = ?)",
        channel,
    )
