from tests.support.web import document, text_of


def boxes(page):
    return {
        box[0].text: " ".join(box[1].text_content().split()) for box in document(page).xpath("//main//dl/div")
    }


def printed(severn, form, request, **query):
    return severn.web.browser("viewer").get(f"/print/{form}", params={"uri": request.uri, **query})


def test_the_request_form_has_the_nineteen_fields_of_ics_213rr(severn):
    page = printed(severn, "request", severn.loan)
    filled = {int(label.partition(".")[0]): value for label, value in boxes(page).items()}
    assert sorted([*filled, 4]) == list(range(1, 20))
    assert [filled[number] for number in (1, 3, 5, 7, 8, 9, 12)] == [
        *("Severn flood", severn.loan.reference, "The Quay 51.995, -2.158"),
        *("Council Duty officer, 01632 960123", "Urgent", "", "Fire"),
    ]
    line = text_of(page, "//tbody//td")
    assert line.startswith("3 Equipment Pump Pump <b>6 inch</b>") and line.endswith("120 GBP")


def test_an_order_is_one_form(severn):
    assert text_of(printed(severn, "request", severn.blankets), "//tbody//td[1]") == "2 80"


def test_a_dispatch_note_is_for_what_is_still_to_send_or_for_one_load(severn):
    page = printed(severn, "dispatch", severn.sandbags, load="next")
    assert (boxes(page)["Dispatched"], boxes(page)["Due back"]) == ("", "Not expected back")
    assert text_of(page, "//tbody//td") == "Sandbags 200 bags 400"
    load = severn.web.browser("viewer").get(document(page).xpath("//*[@class='tabs']/a/@href")[0])
    assert boxes(load)["Dispatched"] == "1 Jan 2030, 14:20 UTC"
    assert boxes(printed(severn, "dispatch", severn.sandbags)) == boxes(load)
    assert text_of(printed(severn, "dispatch", severn.loan), "//tbody//td") == "Pump <b>6 inch</b> P6 3 3"


def test_there_is_no_note_until_something_is_promised(severn):
    assert printed(severn, "dispatch", severn.boats).status_code == 404
