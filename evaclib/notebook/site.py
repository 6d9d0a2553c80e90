"""The executed notebooks as a linked static site: `python -m evaclib.notebook.site [DIR]`, or `make html`.

Equations become MathML and pictures are inlined, so the pages need no script and no network.
"""

import html
import posixpath
import re
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nbformat
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from evaclib.io import shipped
from evaclib.show.pages import templates


class _Renderer(IPythonRenderer):
    """Jupyter's Markdown, with MathML for its mathematics."""

    def __init__(self) -> None:
        super().__init__(escape=False)
        self.title, self.seen = "", Counter[str]()  # the last heading, and all the anchors

    def heading(self, text: str, level: int, **_: Any) -> str:
        """With the anchor that GitHub gives it, and the one that Jupyter does."""
        self.title = html.unescape(re.sub("<[^>]*>", "", text))
        anchor = re.sub(r"[^\w -]", "", self.title.lower()).replace(" ", "-")
        self.seen[anchor] += 1
        anchor += f"-{self.seen[anchor] - 1}" * (self.seen[anchor] > 1)
        jupyter = html.escape(self.title.replace(" ", "-"))
        alias = f'<span id="{jupyter}"></span>' * (jupyter != anchor and self.seen[anchor] == 1)
        link = f'<a class="anchor" href="#{anchor}" aria-label="A link to this heading">#</a>'
        return f'<h{level} id="{anchor}">{text}{alias} {link}</h{level}>\n'

    def block_math(self, body: str) -> str:
        return convert(_plain_tex(body), display="block")

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def inline_math(self, body: str) -> str:
        return convert(_plain_tex(body))


def _plain_tex(tex: str) -> str:
    """The same formula in the forms that the converter knows."""
    tex = re.sub(r"(\\math[a-z]+) +(\w)", r"\1{\2}", tex)
    return tex.replace(r"\begin{aligned}", r"\begin{array}{rlrlrl}").replace(r"\end{aligned}", r"\end{array}")


def build(out: Path, root: Path = shipped.ROOT) -> list[str]:
    """Write a page for each notebook and for each file that they link to. Returns the broken links."""
    out.mkdir(parents=True, exist_ok=True)
    queue = [f"notebooks/{path.name}" for path in sorted((root / "notebooks").glob("[0-9][0-9]_*.ipynb"))]
    broken = []
    for source in queue:

        def relink(found: re.Match[str], source: str = source) -> str:
            link = urlsplit(html.unescape(found[2]))
            if link.scheme or not link.path:
                return found[0]
            target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link.path))
            if target.startswith(("..", "/")) or not (root / target).exists():
                broken.append(f"{source}: there is no {link.path}")
            elif target not in queue:
                queue.append(target)
            return f'{found[1]}="{_page(target)}{"#" * bool(link.fragment)}{link.fragment}"'

        if not _page(source).endswith(".html"):
            (out / _page(source)).write_bytes((root / source).read_bytes())
            continue
        body = re.sub(r'(<a href|<img src)="([^"]*)"', relink, _body(root / source))
        heading = re.search(r"<h1[^>]*>([^<]*)", body)
        title = html.unescape(heading[1]) if heading else source
        page = templates().get_template("site.html").render(title=title, body=body, home=_page(queue[0]))
        (out / _page(source)).write_text(page, encoding="utf-8")
    if (index := out / "00_index.html").exists():
        (out / "index.html").write_bytes(index.read_bytes())
    return broken


def _page(source: str) -> str:
    name = source.removeprefix("notebooks/").removesuffix(".ipynb").replace("/", "-")
    return name if name.endswith((".png", ".pdf", ".svg", ".gz", ".bz2", ".xlsx")) else f"{name}.html"


def _body(path: Path) -> str:
    renderer = _Renderer()
    markdown = MarkdownWithMath(renderer=renderer).render
    if path.is_dir():
        names = sorted(file.name for file in path.iterdir() if not file.name.startswith((".", "__pycache__")))
        return markdown("\n".join([f"# {path.name}", *(f"- `{name}`" for name in names)]))
    text = path.read_text(encoding="utf-8", errors="replace")
    if path.suffix != ".ipynb":
        return markdown(text) if path.suffix == ".md" else f"<pre>{html.escape(text)}</pre>"
    parts = []
    for cell in nbformat.reads(text, 4).cells:  # type: ignore[no-untyped-call]
        code = cell.cell_type == "code"
        parts.append(renderer.block_code(cell.source, "python") if code else markdown(cell.source))
        outputs: list[dict[str, Any]] = [*cell.get("outputs", ()), {}]
        for output, then in pairwise(outputs):
            if "text/markdown" in output.get("data", {}):
                parts.append(markdown(output["data"]["text/markdown"]))
            else:
                caption = MarkdownWithMath(_Renderer()).render(then.get("data", {}).get("text/markdown", ""))
                parts.append(_output(output, renderer.title, caption))
    return "\n".join(parts)


def _output(output: dict[str, Any], heading: str, caption: str) -> str:
    """A cell's output. A figure that does not describe itself takes its name, its heading and its caption."""
    data = output.get("data", {})
    text = html.escape(data.get("text/plain") or output.get("text", ""))
    if "image/png" in data:
        if found := re.fullmatch(r"&lt;figure ?(.*)&gt;", text, re.IGNORECASE):
            name = "" if found[1].startswith("size") else re.sub("[-_]", " ", found[1]).capitalize()
            first = re.match("<p>(.*?)</p>", caption, re.DOTALL)
            words = [name, heading, html.unescape(re.sub("<[^>]*>", "", first[1])) if first else ""]
            text = html.escape(": ".join(filter(None, words)) or "A figure")
        width = output["metadata"].get("image/png", {}).get("width", "")
        return f'<img alt="{text}" width="{width}" src="data:image/png;base64,{data["image/png"].strip()}">'
    return str(data.get("text/html", f"<pre>{text}</pre>"))


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "build/html")
    faults = build(folder)
    print(f"Open {folder / 'index.html'}")
    sys.exit("\n".join(faults) or None)
