"""What the formulas take and give."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values: TypeAlias = float | Array
Result: TypeAlias = Any  # a float if every argument is one, else an array of their broadcast shape

GRAVITY = 9.80665  # m/s², standard
DENSITY = 998.2  # kg/m³, water at 20 °C: the default wherever a density is optional


def positive(values: Values) -> Result:
    """The values, with NaN for those at or below zero, so that dividing by them gives "unknown" and no warning."""
    return np.where(np.greater(values, 0), values, np.nan)[()]
