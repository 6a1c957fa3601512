"""Resources, their stock, and the requests that move them between sites.

Imports point down this list, and import-linter checks it.

    alerting, crews, field_work, objects, supply    what is built on the exchange
    operations                                      sending messages, and reacting to those that arrive
    incidents, stock                                what requests belong to, and what they book
    tracking                                        threads in the store, their index and their lists
    lifecycle                                       the messages, and the pure rules that give their state
"""
