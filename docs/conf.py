"""The manual as a site. In the repository's folder: sphinx-build -W -c docs . build/site

README.md is the front page, and its table of pages is the navigation. A row in bold starts a
section of the sidebar.
"""

import re
import shutil
from pathlib import Path

import xcorr

project = "xcorr"
release = xcorr.__version__

root_doc = "README"
include_patterns = ["README.md", "docs/**.md"]
exclude_patterns = [".*", "build", "dist", "tests", "xcorr"]  # not even searched

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "literal"
napoleon_google_docstring = False
napoleon_use_rtype = False
autodoc_typehints = "none"  # the docstrings give the types in words
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"xcorr {release}"
html_show_copyright = False
html_copy_source = False


def add_navigation(app, name, source):
    if name == root_doc:
        parts = re.split(r"^\| \*\*(.*?)\*\* .*", source[0], flags=re.MULTILINE)
        for caption, rows in zip(parts[1::2], parts[2::2], strict=True):
            links = re.findall(r"^\| \[(.*?)\]\((docs/.*?)\.md\)", rows, re.MULTILINE)
            pages = "\n".join(f"{title} <{path}>" for title, path in links)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def keep_absolute_values(app, kind, name, member, options, lines):
    """|C(t)| would be read as a substitution. Text in backticks is matched only to be skipped."""
    pattern = r"(`+[^`]*`+)|\|(?=\S[^|]*\|)"
    lines[:] = [re.sub(pattern, lambda match: match[1] or r"\|", line) for line in lines]


def add_index(app, exception):
    front = Path(app.outdir, f"{root_doc}.html")
    if exception is None and front.exists():
        shutil.copy(front, front.with_stem("index"))


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", keep_absolute_values)
    app.connect("build-finished", add_index)
