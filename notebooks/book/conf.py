"""Sphinx's settings for `make html`: the executed notebooks and the guides, as an offline book."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.addnodes import pending_xref

project, html_title, root_doc = "evaclib", "evaclib", "README"
include_patterns = ["README.md", "*/README.md", "notebooks/[0-9]*.ipynb", "notebooks/book/reference.rst"]
exclude_patterns = [".*", "build"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

nb_execution_mode = "off"  # `make` has run them
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
myst_dmath_allow_labels = False  # "(7)" after an equation is the paper's number
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
suppress_warnings = ["docutils", "myst.header", "misc.highlighting_failure"]

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["book.css"], ["book.css"]
html_copy_source = html_show_copyright = False

CONTENTS = """
```{toctree}
:hidden:
:glob:
:caption: Notebooks
notebooks/[0-9]*
```

```{toctree}
:hidden:
:caption: Reference
data/README
evaclib/README
notebooks/book/reference
```
"""


def add_contents(app, name, source):
    source[0] += CONTENTS * (name == root_doc)


def write_mathml(writer, node):
    """Browsers draw MathML themselves, whereas MathJax comes from the network."""
    tex = re.sub(r"(\\math[a-z]+) +(\w)", r"\1{\2}", node.astext())  # the forms that the converter knows
    tex = tex.replace(r"\begin{aligned}", r"\begin{array}{rlrlrl}").replace(r"\end{aligned}", r"\end{array}")
    writer.body.append(convert(tex, display="block" if isinstance(node, nodes.math_block) else "inline"))
    raise nodes.SkipNode


def describe_figures(app, tree):
    """A notebook's figure has no words of its own, so it takes those of its section and its caption."""
    for image in tree.findall(nodes.image):
        if "alt" not in image:
            section = image.parent
            while section.parent and not isinstance(section, nodes.section):
                section = section.parent
            after = image.next_node(descend=False, siblings=True)
            caption = after.astext() if isinstance(after, nodes.paragraph) else ""
            image["alt"] = f"A figure for “{section[0].astext()}”. {caption}".strip()


def folders_as_text(app, tree):
    """The book has no page for a folder, so a link to one stays as its name."""
    here = Path(app.srcdir, app.env.docname).parent
    for link in list(tree.findall(pending_xref)):
        if link["reftype"] == "myst" and link["refdomain"] != "doc" and (here / link["reftarget"]).is_dir():
            link.replace_self(link.children)


def widen_prose(app, tree):
    """On a phone, a cell of sentences would otherwise get one word to a line."""
    for entry in tree.findall(nodes.entry):
        entry["classes"] += ["prose"] * (len(entry.astext()) > 100)


def add_index(app, error):
    if not error:
        shutil.copyfile(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", add_contents)
    app.connect("doctree-read", describe_figures)
    app.connect("doctree-read", folders_as_text)
    app.connect("doctree-read", widen_prose)
    app.connect("build-finished", add_index)
