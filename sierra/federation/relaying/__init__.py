"""Carries a network's records through its relays. Start at `relay_links`.

A member's `relay_link` deposits what `parcel_writer` makes and passes what it collects to `parcel_reader`, in the
format of `parcels`. A `relay` answers those calls, in the format of `relay_wire`, from its `parcel_store`.
"""
