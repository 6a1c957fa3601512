import pytest

from sierra.alerts.address_formats import read_mailbox, read_phone_number


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        (" Ann.Lee+duty@Example.ORG ", "Ann.Lee+duty@example.org"),
        ("o’neil@example.org", "o'neil@example.org"),
        ("\u202aann@gießen.example\u202c", "ann@xn--gieen-nqa.example"),
    ],
)
def test_a_mailbox_is_read_as_people_type_it(typed, read):
    assert read_mailbox(typed) == read


@pytest.mark.parametrize(
    "typed",
    [
        *(f"ann@example.org{joint}bo@example.org" for joint in (",", ";", " ", "\r\nBcc: ", "&cc=", "/")),
        *("ann@example.org?smtp=other.test", "ann@example.org:2525", "mailto://ann@example.org"),
        *("ann%other.test@example.org", "other.test!ann@example.org", "@other.test:ann@example.org"),
        *("ann@127.0.0.1", "ann@[127.0.0.1]", "ann@localhost", "Ann <ann@example.org>", "ann", ""),
        "a" * 300 + "@example.org",
    ],
)
def test_a_mailbox_names_no_server_second_recipient_or_option(typed):
    with pytest.raises(ValueError, match="one e-mail address"):
        read_mailbox(typed)


@pytest.mark.parametrize(
    "typed",
    ["+44 7700 900123", "0044-7700-900123", "+44 (0)7700 900.123", "\u202d+44\u00a07700\u2011900123\u202c"],
)
def test_a_number_is_read_as_people_type_it(typed):
    assert read_phone_number(typed) == "+447700900123"


@pytest.mark.parametrize(
    "typed",
    [
        "07700 900123",
        "+447700900123,+447700900124",
        "+447700900123 447700900124",
        "+447700900123?from=1",
        "+44",
        "",
    ],
)
def test_a_number_is_one_and_has_its_country(typed):
    with pytest.raises(ValueError, match="one telephone number"):
        read_phone_number(typed)
