"""Full, round pipes. Flows are in m³/s; lengths, diameters, roughness and heads in m."""

import numpy as np

from monitor.hydraulics.values import GRAVITY, Result, Values, positive

_LAMINAR_BELOW = 2000


def pipe_area(diameter: Values) -> Result:
    """Cross-section in m²: A = πD²/4.

    >>> print(f"{pipe_area(0.2):.5f}")
    0.03142
    """
    return np.pi / 4 * diameter**2


def velocity(flow: Values, diameter: Values) -> Result:
    """Mean velocity in m/s: V = Q/A.

    >>> print(f"{velocity(0.102, 0.295):.2f}")
    1.49
    """
    return flow / pipe_area(diameter)


def velocity_head(flow: Values, diameter: Values) -> Result:
    """Kinetic energy as a head: V²/2g.

    >>> print(f"{velocity_head(0.102, 0.295):.3f}")
    0.114
    """
    return velocity(flow, diameter) ** 2 / (2 * GRAVITY)


def reynolds_number(flow: Values, diameter: Values, viscosity: Values) -> Result:
    """Re = |V|D/ν, with the kinematic viscosity in m²/s.

    >>> print(f"{reynolds_number(0.102, 0.295, 1.306e-6):.3g}")
    3.37e+05
    """
    return np.abs(velocity(flow, diameter)) * diameter / viscosity


def friction_factor(reynolds: Values, relative_roughness: Values) -> Result:
    """Darcy's friction factor, by Swamee and Jain: f = 0.25 / log₁₀(ε/3.7D + 5.74/Re^0.9)².

    Within 3 % of Colebrook for Re from 5,000 to 1e8 and ε/D from 1e-6 to 0.01. Below Re 2,000 it is 64/Re.

    >>> print(f"{friction_factor(336_600, 1.5e-6 / 0.295):.4f}")
    0.0141
    """
    reynolds = positive(reynolds)
    turbulent = 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / np.maximum(reynolds, _LAMINAR_BELOW) ** 0.9) ** 2
    return np.where(reynolds < _LAMINAR_BELOW, 64 / reynolds, turbulent)[()]


def darcy_weisbach_loss(
    flow: Values, diameter: Values, length: Values, roughness: Values, viscosity: Values = 1.004e-6
) -> Result:
    """Friction loss by Darcy and Weisbach: h = f (L/D) V²/2g. The default viscosity is that at 20 °C.

    >>> print(f"{darcy_weisbach_loss(0.102, 0.295, 1530, 1.5e-6, 1.306e-6):.1f}")
    8.3
    """
    # f is unbounded at rest, where the loss is nil.
    reynolds = np.maximum(reynolds_number(flow, diameter, viscosity), 1e-9)
    return friction_factor(reynolds, roughness / diameter) * length / diameter * velocity_head(flow, diameter)


def hazen_williams_loss(flow: Values, diameter: Values, length: Values, coefficient: Values) -> Result:
    """Friction loss by Hazen and Williams: h = 10.67 L Q^1.852 / (C^1.852 D^4.871).

    An empirical rule for cold water below about 3 m/s. C runs from about 100 (old iron) to 150 (new plastic).

    >>> print(f"{hazen_williams_loss(0.102, 0.295, 1530, 150):.1f}")
    8.5
    """
    return 10.67 * length * (np.abs(flow) / coefficient) ** 1.852 / diameter**4.871


def minor_loss(flow: Values, diameter: Values, loss_coefficient: Values) -> Result:
    """The loss in a fitting: h = K V²/2g.

    >>> print(f"{minor_loss(0.1, 0.36, 0.18):.4f}")
    0.0089
    """
    return loss_coefficient * velocity_head(flow, diameter)


def move_loss_coefficient(loss_coefficient: Values, old_diameter: Values, new_diameter: Values) -> Result:
    """The coefficient that gives the same loss at another diameter: K (d_new/d_old)⁴.

    >>> move_loss_coefficient(2, 0.15, 0.30)
    32.0
    """
    return loss_coefficient * (new_diameter / old_diameter) ** 4
