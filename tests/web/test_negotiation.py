import pytest

from sierra.web.negotiation import NotAcceptable, negotiate

HTML, TURTLE, JSON_LD = OFFERS = ["text/html", "text/turtle", "application/ld+json"]


@pytest.mark.parametrize(
    ("accept", "chosen"),
    [
        (None, HTML),
        ("", HTML),
        ("nonsense", HTML),
        ("*/*", HTML),
        ("TEXT/Turtle; charset=utf-8", TURTLE),
        ("text/turtle, */*", TURTLE),
        ("text/html;q=0.5, text/turtle; q=0.9", TURTLE),
        ("text/*, text/html;q=0", TURTLE),
        ("text/*;q=0.1, */*;q=0.2", JSON_LD),
        ("text/html;q=high, text/turtle;q=nan, application/*", JSON_LD),
        ('application/ld+json;profile="a,text/html;q=0", text/turtle;q=0.9', JSON_LD),
        ("image/gif, *; q=.2", HTML),
    ],
)
def test_the_best_liked_offer_is_chosen(accept, chosen):
    assert negotiate(accept, OFFERS) == chosen


@pytest.mark.parametrize("accept", ["image/png", "*/*;q=0", "text/turtle;q=0"])
def test_a_refusal_names_what_is_on_offer(accept):
    with pytest.raises(NotAcceptable, match="text/html, text/turtle"):
        negotiate(accept, OFFERS)
