"""Sphinx's settings. The sources start at the top of the checkout, so that one relative link
works both on the site and where the repository is browsed."""

import re

import wsa_core

project = "wsa"
author = "The wsa authors"
release = wsa_core.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
root_doc = "docs/index"
include_patterns = ["docs/**", "CHANGELOG.md", "CONTRIBUTING.md", "**/README.md"]
exclude_patterns = [".*", "**/.*", "build", "tests", "README.md"]
myst_heading_anchors = 3
highlight_language = "text"
smartquotes = False  # they would turn the -- of a flag into a dash

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 80

html_theme = "furo"
html_title = f"wsa {release}"
html_static_path = ["site/wsa.css"]
html_css_files = ["wsa.css"]
html_extra_path = ["site/index.html"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
copybutton_exclude = ".linenos, .gp, .go"


def link_pages(app, what, name, obj, options, lines):
    """A docstring's `docs/dwr.md` becomes a link to that page."""
    lines[:] = [re.sub(r"`(docs/[\w/-]+)\.md`", r":doc:`/\1`", line) for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", link_pages)
