"""What every notebook shares: checked parameters, saved tables and figures, verdicts and an explorer.

The `parameters` cell gives each parameter's type, and any limits in brackets at the end of its comment:

    buses: int = 4  # the size of the fleet (1 to 200)
    loads: list[int] = [2, 1]  # busloads at each pickup (1 or more; at most 12 entries)
    dispatch: str = "paper"  # when buses leave (one of paper, rolling or joint)
    output_dir: str = "output"

Numbers are 0 or more, and a list needs an entry unless it "may be empty". The next cell checks them all:

    nb = Notebook("04_table2")
"""

from evaclib.notebook.parameters import choice, flag, list_of, number, rows_of, text, whole
from evaclib.notebook.record import Notebook
from evaclib.notebook.tables import escaped, listed
from evaclib.quantities import brief, counted

__all__ = [
    "Notebook", "brief", "choice", "counted", "escaped", "flag", "list_of", "listed", "number", "rows_of",
    "text", "whole",
]  # fmt: skip
