"""Sphinx settings for `make book`. Its sources are the README, the notebooks and docs/."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "seqlib"
author = "the seqlib project"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx_copybutton", "pages"]
root_doc = "README"
include_patterns = ["README.md", "notebooks/*.ipynb", "docs/*.md", "book/reference.md"]
exclude_patterns = ["notebooks/*.edited-*.ipynb"]

nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes = False  # it would turn a flag's two hyphens into a dash
highlight_language = "none"
# From a block with prompts, copy the commands alone.
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": False,
    "navbar_persistent": [],  # or the search box appears twice
    "use_download_button": False,  # each notebook lists its own downloads
    "use_fullscreen_button": False,
    "footer_content_items": ["author.html"],
}
html_context = {"default_mode": "light"}
html_static_path = ["book.css", "node_modules/mathjax/es5/tex-svg-full.js"]
html_css_files = ["book.css"]
html_copy_source = html_show_copyright = False
mathjax_path = "tex-svg-full.js"
mathjax3_config = {"options": {"enableMenu": False}}  # its menu loads further scripts
