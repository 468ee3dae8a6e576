"""Net positive suction head and submergence, in m. Pressures are in Pa."""

import numpy as np

from monitor.hydraulics.pipes import velocity, velocity_head
from monitor.hydraulics.values import GRAVITY, Result, Values
from monitor.hydraulics.water import atmospheric_pressure, pressure_head, vapour_pressure, water_density


def npsha_from_level(level: Values, losses: Values = 0.0, *, celsius: Values = 20.0, elevation: Values = 0.0) -> Result:
    """NPSHa = (p_atm − p_vapour)/γ + the level above the pump's centerline − the suction losses.

    The velocity head is not subtracted: NPSHr curves refer to the Hydraulic Institute's definition, which is of
    total head. For a suction lift the level is negative.

    >>> print(f"{npsha_from_level(3.2, celsius=15.6):.1f}")
    13.4
    """
    margin = atmospheric_pressure(elevation) - vapour_pressure(celsius)
    return pressure_head(margin, water_density(celsius)) + level - losses


def npsha_from_gauge(
    pressure: Values,
    flow: Values,
    diameter: Values,
    gauge_height: Values = 0.0,
    *,
    celsius: Values = 20.0,
    elevation: Values = 0.0,
) -> Result:
    """NPSHa = (p_atm + p_gauge − p_vapour)/γ + V²/2g + the suction gauge's height above the pump's centerline.

    >>> print(f"{npsha_from_gauge(-20_000, 0.075, 0.15, 0.1):.2f}")
    9.09
    """
    head = pressure_head(pressure, water_density(celsius)) + velocity_head(flow, diameter) + gauge_height
    return npsha_from_level(head, celsius=celsius, elevation=elevation)


def npsh_wanted(npshr: Values, ratio: Values = 1.3, margin: Values = 1.0) -> Result:
    """The NPSHa that keeps clear of damage: the greater of ratio × NPSHr and NPSHr + margin.

    NPSHr marks a 3 % loss of head, so damage starts above it. The defaults are Wetwell's own choice.

    >>> print(npsh_wanted(np.array([2.0, 6.0])))
    [3.  7.8]
    """
    return np.maximum(ratio * npshr, npshr + margin)


def required_submergence(flow: Values, diameter: Values) -> Result:
    """The depth of water over an inlet that keeps vortices from drawing air, by HI 9.8: S = D (1 + 2.3 V/√(gD)).

    >>> print(f"{required_submergence(0.075, 0.25):.2f}")
    0.81
    """
    return diameter * (1 + 2.3 * np.abs(velocity(flow, diameter)) / np.sqrt(GRAVITY * diameter))
