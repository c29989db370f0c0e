"""The documentation site.

`pages` turns a notebook into what a reader sees, with help from `widgets` and `tables`.
`build` renders the whole, and `api` writes the entries of the reference.
"""
