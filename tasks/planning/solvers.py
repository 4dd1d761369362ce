"""Gurobi and HiGHS behind one call."""

import numpy as np

from laneplan.tasks.planning.arrays import Floats


def solve_dense_lp(credit: Floats, rows: Floats, room: Floats) -> tuple[Floats, Floats] | None:
    """Maximise credit @ x with rows @ x ≤ room and 0 ≤ x ≤ 1. Gives the rows' multipliers and x, or None."""
    import highspy

    credit_unit = float(np.abs(credit).max()) or 1.0
    row_unit = float(np.abs(rows).max()) or 1.0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.addVars(len(credit), np.zeros(len(credit)), np.ones(len(credit)))
    highs.changeColsCost(len(credit), np.arange(len(credit)), -credit / credit_unit)
    row, column = np.nonzero(rows)
    start = np.searchsorted(row, np.arange(len(room)))
    lower = np.full(len(room), -np.inf)
    highs.addRows(len(room), lower, room / row_unit, len(row), start, column, rows[row, column] / row_unit)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    solution = highs.getSolution()
    return np.maximum(-np.array(solution.row_dual), 0) * credit_unit / row_unit, np.array(solution.col_value)
