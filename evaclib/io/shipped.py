"""Where the scenarios and notebooks that come with evaclib are, in a checkout or once installed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (_PACKAGE / "_shipped").is_dir()
ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "_shipped"
DATA = ROOT / "data"
NOTEBOOKS = ROOT / "notebooks"
