"""The executed notebooks as a linked static site: `python -m evaclib.notebook.site [DIR]`, or `make html`.

Equations become MathML and pictures are inlined, so the pages need no script and no network.
"""

import html
import posixpath
import re
import sys
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nbformat
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from evaclib.io import shipped

_STYLE = """
body { max-width: 56rem; margin: 2rem auto; padding: 0 1rem; font: 17px/1.55 Georgia, serif; color: #222 }
h1, h2, h3, table { font-family: system-ui, sans-serif } h2 { margin-top: 2.2rem } a { color: #0072B2 }
pre { margin: 0; padding: .6rem .8rem; overflow-x: auto; font-size: 13px; line-height: 1.4 }
.highlight { margin: 1rem 0; background: #F6F7F8; border-left: 3px solid #CFE6F5 } code { font-size: .85em }
.c1, .sd { color: #666 } .k, .kn, .kc, .ow { color: #0072B2 } .s1, .s2, .sa, .si { color: #A34700 }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1rem 0; font-size: 14px }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #DDD; vertical-align: top }
th { border-bottom: 2px solid #222 } img { display: block; max-width: 100%; margin: 1rem auto }
blockquote { margin: 1rem 0; padding: .1rem 1rem; border-left: 4px solid #009E73; background: #F3FAF7 }
math[display=block] { margin: 1rem 0; overflow-x: auto; overflow-y: hidden }
"""


class _Renderer(IPythonRenderer):
    """Jupyter's Markdown, with MathML for its mathematics."""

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
        head = f'<meta charset="utf-8"><title>{heading[1] if heading else html.escape(source)}</title>'
        head += f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
        page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}</body></html>\n'
        (out / _page(source)).write_text(page, encoding="utf-8")
    if (index := out / "00_index.html").exists():
        (out / "index.html").write_bytes(index.read_bytes())
    return broken


def _page(source: str) -> str:
    name = source.removeprefix("notebooks/").removesuffix(".ipynb").replace("/", "-")
    return name if name.endswith((".png", ".pdf", ".svg", ".gz", ".bz2", ".xlsx")) else f"{name}.html"


def _body(path: Path) -> str:
    renderer = _Renderer(escape=False, exclude_anchor_links=True)
    markdown = MarkdownWithMath(renderer=renderer).render
    if path.is_dir():
        return markdown("\n".join(f"- `{file.name}`" for file in sorted(path.iterdir())))
    text = path.read_text(encoding="utf-8", errors="replace")
    if path.suffix != ".ipynb":
        return markdown(text) if path.suffix == ".md" else f"<pre>{html.escape(text)}</pre>"
    parts = []
    for cell in nbformat.reads(text, 4).cells:  # type: ignore[no-untyped-call]
        code = cell.cell_type == "code"
        parts.append(renderer.block_code(cell.source, "python") if code else markdown(cell.source))
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            parts.append(markdown(data["text/markdown"]) if "text/markdown" in data else _output(output))
    return "\n".join(parts)


def _output(output: dict[str, Any]) -> str:
    data = output.get("data", {})
    text = html.escape(data.get("text/plain") or output.get("text", ""))
    if "image/png" in data:
        width = output["metadata"].get("image/png", {}).get("width", "")
        return f'<img alt="{text}" width="{width}" src="data:image/png;base64,{data["image/png"].strip()}">'
    return str(data.get("text/html", f"<pre>{text}</pre>"))


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "build/html")
    faults = build(folder)
    print(f"Open {folder / 'index.html'}")
    sys.exit("\n".join(faults) or None)
