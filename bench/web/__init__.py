"""The live page, put together in `watch`, and the report, put together in `report`.

The live page: `watcher` sweeps, `reading` fits a sweep, `display` holds what is on show, and
`server` hands that to the page in `static/`.

The report: `record` gathers the rows and `series` follows each resonance through them. `listing`,
`tables` and `cells` make text of them, and `pictures` and `trends` plots, for `templates/`.
"""
