"""The pages and the API: each parses, calls one operation, and renders.

A request passes through `server`, `middleware`, `observation` and `routing`, which admits it (`admission`,
`access`, `repeats`) and hands a route its `caller`. The routes are in `pages/`, `api/` and `sparql/`, where
`discovery` finds them. They read input with `forms/` and `paging`, and answer through `rendering/`.
`problems` answers any refusal.
"""
