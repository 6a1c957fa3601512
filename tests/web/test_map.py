import pytest

from sierra.coordination.where import Place
from sierra.exchange.stock.resource import Resource
from sierra.gazetteer import index
from sierra.records.audience import MEMBER
from sierra.web import map_marks
from tests.support.stock import add
from tests.support.web import document, faults_of, text_of


def features(web, path="/map.geojson", **query):
    return web.api("viewer").get(path, params=query).json()["features"]


def test_the_export_has_resources_open_requests_and_deliveries(severn):
    shown = {
        (f["properties"]["layer"], f["properties"]["name"], f["geometry"]["type"]): f
        for f in features(severn.web)
    }
    assert sorted(name for layer, name, _shape in shown if layer == "requests") == [
        *("Evacuation: Blankets and bedding", "Evacuation: Boat", "Sandbags")
    ]
    assert shown["requests", "Sandbags", "Point"]["properties"]["quantity"] == 100
    on_the_way = shown["deliveries", "Sandbags", "LineString"]
    assert on_the_way["geometry"]["coordinates"] == [[-1.95, 52.09], [-2.217, 52.06]]
    assert (
        on_the_way["properties"]["detail"]
        == "200 bags promised by Merchant · 200 bags on the way from Merchant"
    )
    assert (
        shown["deliveries", "=Pumps for the quay", "Point"]["properties"]["detail"] == "3 on loan from Fire"
    )
    assert shown["resources", "Pump <b>6 inch</b>", "Point"]["properties"]["detail"] == "Fire · 2 of 5 free"


def test_filters_narrow_the_map_and_strangers_get_none_of_it(severn):
    assert [f["properties"]["name"] for f in features(severn.web, layer="resources", q="pumps")] == [
        severn.pump.name
    ]
    assert features(severn.web, layer="resources", scope="own") == []
    assert {severn.web.api().get(path).status_code for path in ("/map", "/map.geojson", "/map/marks")} == {
        401
    }
    for box in ("1,2,3", "a,b,c,d", "nan,0,1,inf"):
        assert severn.web.api("viewer").get("/map/towns", params={"bbox": box}).status_code == 422


def test_without_javascript_the_same_things_are_listed(severn):
    text = text_of(severn.web.browser("viewer").get("/map"))
    assert "3 on loan from Fire" in text and "52.09, -1.95" in text and "1 record has no position" in text


def test_a_large_stock_is_grouped_until_the_view_is_small(web, store, monkeypatch):
    monkeypatch.setattr(map_marks, "MOST_SHOWN_SINGLY", 5)
    monkeypatch.setattr(map_marks, "_BATCH", 4)
    for number in range(10):
        add(store, f"Pump {number}", latitude=52 + number / 1000, longitude=0)
    add(store, "Boat", latitude=58, longitude=0)
    grouped = [(f["properties"]["name"], f["properties"].get("count")) for f in features(web, "/map/marks")]
    assert grouped == [("10 resources", 10), ("Boat", None)]
    assert len(features(web, "/map/marks", bbox="-1,52,1,52.0025")) == 3
    assert len(features(web)) == 11


def test_only_a_page_with_a_map_may_load_tiles(web, store, monkeypatch):
    monkeypatch.setenv("SIERRA_MAP_TILES", "http://127.0.0.1:9/{z}/{x}/{y}.png")
    add(store, "Pump", latitude=52, longitude=0)
    policies = [
        web.browser("viewer").get(path).headers["content-security-policy"] for path in ("/map", "/incidents")
    ]
    assert ["http://127.0.0.1:9;" in policy for policy in policies] == [True, False]


class TestPlacePicker:
    @pytest.fixture
    def send(self, web):
        browser = web.browser("member")
        return lambda page="/resources/new", **answers: browser.submit(page, {"name": "Pump"} | answers)

    def saved(self, store):
        resource = store.select(Resource, MEMBER).newest_first().first()
        return resource.place, round(resource.latitude, 1), round(resource.longitude, 1)

    def test_a_town_gives_the_position_and_names_the_place(self, send, store):
        send(position="tewkesbury")
        assert self.saved(store) == ("Tewkesbury", 52.0, -2.2)

    def test_among_namesakes_it_asks_unless_one_alone_is_near(self, send, store):
        asked = send(position="Newport", place="Depot")
        assert faults_of(asked) == ["Position on the map: Several places have this name. Choose one."]
        send(asked, position_choice=document(asked).xpath("//*[@name='position_choice']/@value")[0])
        assert self.saved(store) == ("Depot", 51.6, -3.0)
        send(position="Gloucester")
        assert self.saved(store) == ("Gloucester", 51.9, -2.2)
        assert "far away" in faults_of(send(position="Kathmandu"))[0]

    def test_a_place_in_the_directory_is_linked_until_the_position_is_changed(self, send, web, store):
        web.configure(sections=["3w"])
        with store.write("ann") as tx:
            bulen = tx.add(Place(name="Bulen", level=3, pcode="NE0601", latitude=10.6, longitude=36.1))
        for answers in ({"place": "bulen"}, {"position": "ne0601"}):
            resource = store.get(Resource, str(send(**answers).url))
            assert (resource.location, resource.point) == (bulen.uri, bulen.point)
        edit = f"/resources/{resource.slug}/edit"
        send(edit, quantity="2")
        assert store.get(Resource, resource.uri).location == bulen.uri
        send(edit, position="9, 38")
        assert store.get(Resource, resource.uri).location is None

    def test_its_fault_is_reported_with_the_forms_others(self, send):
        assert [fault.partition(":")[0] for fault in faults_of(send(name="", position="95, 0"))] == [
            *("Name", "Position on the map")
        ]

    def test_without_the_towns_extra_it_asks_for_coordinates(self, send, monkeypatch):
        monkeypatch.setattr(index, "source_folder", lambda: None)
        assert faults_of(send(position="Tewkesbury"))[0].startswith("Position on the map: ")
