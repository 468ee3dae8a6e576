"""Flow in m³/s without a flow meter."""

import numpy as np

from monitor.hydraulics.pipes import pipe_area
from monitor.hydraulics.values import GRAVITY, Result, Values, positive


def level_cycle_flow(volume: Values, time_on: Values, time_off: Values) -> Result:
    """A pump's flow from the m³ between start and stop level and the seconds to empty and fill: V (1/t_on + 1/t_off).

    Holds only if the inflow during the run equals the inflow before it.

    >>> print(f"{level_cycle_flow(3.6, 60, 240):.3f}")
    0.075
    """
    return volume * (1 / positive(time_on) + 1 / positive(time_off))


def suction_flow(head_drop: Values, diameter: Values, loss_coefficient: Values) -> Result:
    """Flow from the fall in a suction gauge's head in m, by Bernoulli: Δh = (1 + K) V²/2g.

    The fall is the step at a start or stop, or the difference from an idle pump's gauge. A rise gives no flow.

    >>> print(f"{suction_flow(1.176, 0.14973, 0.23):.4f}")
    0.0762
    """
    return pipe_area(diameter) * np.sqrt(2 * GRAVITY * np.maximum(head_drop, 0) / (1 + loss_coefficient))
