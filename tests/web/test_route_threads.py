"""Writes that wait for the lock use up no thread that others need."""

from concurrent.futures import ThreadPoolExecutor

from sierra.web.route_threads import ROUTE_THREADS
from tests.support.processes import wait_for
from tests.support.web import PASSWORD, text_of

WRITERS = ROUTE_THREADS + 7


def test_signing_in_pages_and_exports_go_on_while_more_writers_wait_than_there_are_threads(web):
    writer, browser = web.api("member"), web.browser()
    threads = web.app.state.shared.route_threads
    with ThreadPoolExecutor(WRITERS) as users:
        with web.store.write("a long job"):
            posts = [
                users.submit(writer.post, "/api/v1/resources", json={"name": "Bag"}) for _ in range(WRITERS)
            ]
            wait_for(lambda: threads.waiting == WRITERS, 20)
            home = browser.submit("/sign-in", {"name": "member", "password": PASSWORD})
            assert "Sign out" in text_of(home, "//body")
            for path in ("/resources", "/requests", "/import", "/api/v1/exports/resources"):
                assert browser.get(path).status_code == 200, path
            assert not any(post.done() for post in posts)
        assert {post.result().status_code for post in posts} == {201}
    assert threads.waiting == 0
