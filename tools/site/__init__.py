"""The documentation site.

`pages` turns a notebook into what a reader sees, `widgets` keeps its sliders working without a
kernel, `build` renders the whole, and `api` writes the entries of the reference.
"""
