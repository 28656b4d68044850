# SPDX-License-Identifier: GPL-3.0-or-later
"""The API reference, from the docstrings. ``./run docs`` builds it."""

from typing import Any

from gnuradio import cof

project, release = "gr-cof", cof.__version__
extensions = ["sphinx.ext.autodoc"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
html_show_copyright = False
html_theme_options = {"nosidebar": True}
toc_object_entries = False


def setup(app: Any) -> None:
    """Of what a block inherits, only our own methods are of interest."""

    def skip(app: Any, what: str, name: str, member: Any, skipped: bool, options: Any) -> bool:
        home = getattr(member, "__module__", None) or cof.__name__
        return skipped or not home.startswith(cof.__name__)

    app.connect("autodoc-skip-member", skip)
