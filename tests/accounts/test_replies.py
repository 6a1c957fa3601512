from sierra.accounts import replies


def test_kept_answers_go_on_erasure_and_their_keys_with_age(store, clock):
    with store.write("test") as tx:
        replies.claim(tx, b"key", b"request")
        replies.keep_reply(store.database, b"key", "Amina Okafor")
        replies.erase(store.database, ["http://aston.test/person/1"])
    replies.sweep(store)
    assert replies.find_claim(store.database, b"key") == replies.Claim(b"request", "")
    clock.advance(days=3)
    replies.sweep(store)
    assert replies.find_claim(store.database, b"key") is None
