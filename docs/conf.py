"""Sphinx's settings. `make docs` builds the site, and fails on any warning."""

import sys
from pathlib import Path

import jaxsat

sys.path.insert(0, str(Path(__file__).parents[1]))

project, version, release = "jaxsat", jaxsat.__version__, jaxsat.__version__
extensions = ["myst_parser", "docs.builder.extension"]
nitpicky = True
myst_heading_anchors = 3
smartquotes = False  # they would turn the two hyphens of a flag into a dash
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"jaxsat {version}"
html_static_path = ["builder/style.css"]
html_css_files = ["style.css"]
html_show_copyright = False
html_show_sourcelink = False
html_copy_source = False
