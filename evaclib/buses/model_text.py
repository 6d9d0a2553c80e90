"""A model in the LP and free MPS formats. OR-Tools' own writers keep only six digits of each number.

Every variable runs from 0 to a finite bound, and every constraint is an equation or has one side.
"""

import math
import textwrap
from typing import Any

from ortools.linear_solver.linear_solver_pb2 import MPModelProto

from evaclib.backend.mip import Mip

Row = tuple[str, list[tuple[str, float]], str, float]  # name, (variable, coefficient), sense, right side


def lp(model: Mip) -> str:
    """The model in CPLEX's LP format."""
    variables, ((_, objective, _, _), *rows) = _parts(model)

    def line(name: str, terms: list[tuple[str, float]], end: str = "") -> str:
        words = " ".join(f"{'+' * (a >= 0)}{_digits(a)} {x}" for x, a in terms or [(variables[0].name, 0)])
        return "\n  ".join(textwrap.wrap(f" {name}: {words} {end}", 250, break_on_hyphens=False))

    lines = ["Minimize", line("Obj", objective), "Subject to"]
    lines += [line(name, terms, f"{sense} {_digits(side)}") for name, terms, sense, side in rows]
    lines += ["Bounds", *(f" 0 <= {x.name} <= {_digits(x.upper_bound)}" for x in variables)]
    return "\n".join([*lines, "Generals", *(f" {x.name}" for x in variables if x.is_integer), "End", ""])


def mps(model: Mip) -> str:
    """The model in free MPS format."""
    variables, rows = _parts(model)
    columns: dict[str, list[str]] = {x.name: [] for x in variables}
    for name, terms, _, _ in rows:
        for x, coefficient in terms:
            columns[x].append(f"    {x}  {name}  {_digits(coefficient)}")
    senses = {"": "N", "=": "E", "<=": "L", ">=": "G"}
    lines = ["NAME evacuation FREE", "ROWS", *(f" {senses[row[2]]}  {row[0]}" for row in rows), "COLUMNS"]
    for whole in True, False:
        chosen = [x.name for x in variables if x.is_integer == whole]
        entries = [entry for x in chosen for entry in columns[x] or [f"    {x}  Obj  0"]]
        lines += ["    M1  'MARKER'  'INTORG'", *entries, "    M2  'MARKER'  'INTEND'"] if whole else entries
    lines += ["RHS", *(f"    RHS  {name}  {_digits(side)}" for name, _, _, side in rows if side)]
    lines += ["BOUNDS", *(f" UP BOUND  {x.name}  {_digits(x.upper_bound)}" for x in variables)]
    return "\n".join([*lines, "ENDATA", ""])


FORMATS = {".lp": lp, ".mps": mps}


def _parts(model: Mip) -> tuple[Any, list[Row]]:
    """The variables, and the objective followed by the constraints."""
    model.solver.ExportModelToProto(proto := MPModelProto())
    names = [x.name for x in proto.variable]
    objective = [(x.name, x.objective_coefficient) for x in proto.variable if x.objective_coefficient]
    rows: list[Row] = [("Obj", objective, "", 0)]
    for c in proto.constraint:
        sense = "=" if c.lower_bound == c.upper_bound else ">=" if c.upper_bound == math.inf else "<="
        terms = [(names[k], a) for k, a in zip(c.var_index, c.coefficient, strict=True) if a]
        rows.append((c.name, terms, sense, c.lower_bound if sense == ">=" else c.upper_bound))
    return proto.variable, rows


def _digits(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")
