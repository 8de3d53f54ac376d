"""The manual as a web site: `./run docs`."""

import lrgreedy

project = "lrgreedy"
release = lrgreedy.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
default_role = "literal"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
autodoc_default_options = {"exclude-members": "shape"}  # or each "shape (m, n)" would link to one
