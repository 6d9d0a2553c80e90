"""What every notebook shares: checked parameters, saved tables and figures, verdicts and an explorer.

The cell after the `parameters` cell names each parameter with its kind:

    nb = Notebook("04_table2", globals(), buses=whole(1, 12), loads=list_of(whole()), reversal=flag)
"""

from evaclib.notebook.parameters import choice, flag, list_of, number, rows_of, text, whole
from evaclib.notebook.record import Notebook
from evaclib.notebook.tables import escaped

__all__ = ["Notebook", "choice", "escaped", "flag", "list_of", "number", "rows_of", "text", "whole"]
