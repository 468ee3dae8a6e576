"""How a pump compares with others. Flows are in m³/s, heads and diameters in m, power in W."""

import numpy as np

from monitor.hydraulics.values import DENSITY, GRAVITY, Result, Values, positive

_GPM = 0.003785411784 / 60
_FOOT = 0.3048
_LOW_SPEED_PENALTY = (-2.3798184e-20, 1.2855352e-16, 1.4907927e-13, -3.1885957e-9, 1.21172e-5, -0.021342141, 14.884085)
_HIGH_SPEED_PENALTY = (
    1.1881188e-21, -3.2272033e-17, 3.5079978e-13, -1.9659725e-9, 6.1475098e-6, -0.010048327, 6.5703317,
)  # fmt: skip


def specific_speed(flow: Values, head: Values, rpm: Values) -> Result:
    """Ns = N√Q / H^0.75 at the best efficiency point. Multiply by 51.64 for gpm and ft, or by 60 for m³/h and m.

    >>> print(f"{specific_speed(0.2, 16, 705):.1f}")
    39.4
    """
    return rpm * np.sqrt(positive(flow)) / positive(head) ** 0.75


def pump_coefficients(
    flow: Values, head: Values, power: Values, rpm: Values, diameter: Values, density: Values = DENSITY
) -> tuple[Result, Result, Result]:
    """What similar pumps share, by impeller diameter: C_Q = Q/ωD³, C_H = gH/ω²D² and C_P = P/ρω³D⁵.

    >>> print(np.round(pump_coefficients(0.2, 16, 39_000, 705, 0.45), 4))
    [0.0297 0.1422 0.0053]
    """
    tip = rpm * np.pi / 30 * diameter
    return flow / (tip * diameter**2), GRAVITY * head / tip**2, power / (density * tip**3 * diameter**2)


def attainable_efficiency(flow: Values, head: Values, rpm: Values) -> Result:
    """The efficiency, from 0 to 1, of a good sewage pump chosen for this duty: (base − penalty) × margin.

    This is the fit of the US DOE's MEASUR to the Hydraulic Institute's HI 1.3. The base grows with flow; the penalty
    is for a specific speed far from 2,500 in US units. It is meant for 100 gpm (6 L/s) and more, and gives NaN where
    the fit leaves the range of 0 to 1.

    >>> print(f"{attainable_efficiency(0.031545, 18.288, 1750):.4f}")
    0.6841
    """
    gpm = positive(flow) / _GPM
    speed = specific_speed(gpm, head / _FOOT, rpm)
    base = np.where(
        gpm < 2170,
        83.528143 - 23.543231 * np.exp(-0.00071315587 * gpm) - 37.584938 * np.exp(-0.005809375 * gpm),
        89.704526 - 6.9708815 * np.exp(-0.000057096295 * gpm) - 13.868089 * np.exp(-0.00046766436 * gpm),
    )
    penalty = np.where(speed < 2530, np.polyval(_LOW_SPEED_PENALTY, speed), np.polyval(_HIGH_SPEED_PENALTY, speed))
    size = np.log10(gpm)
    margin = 1 + (0.10805906 + 18.077243 * np.exp(-0.78231304 * size) + 30.525232 * np.exp(-0.80684022 * size)) / 100
    attainable = (base - np.maximum(penalty, 0)) * margin / 100
    return np.where((attainable > 0) & (attainable < 1), attainable, np.nan)[()]


def optimization_rating(actual: Values, attainable: Values) -> Result:
    """Actual over attainable efficiency; the US DOE quotes it times 100.

    >>> print(f"{optimization_rating(0.564, 0.88):.2f}")
    0.64
    """
    return actual / positive(attainable)


def wasted_energy(energy: Values, actual: Values, attainable: Values) -> Result:
    """The part of the energy used, in any unit, that a pump of attainable efficiency would save: E (1 − rating).

    >>> print(f"{wasted_energy(1717, 0.564, 0.88):.0f}")
    617
    """
    return energy * np.maximum(1 - optimization_rating(actual, attainable), 0)


def bep_share(flow: Values, bep_flow: Values, speed: Values = 1.0) -> Result:
    """Flow over the best-efficiency flow at the present speed: Q / (n Q_bep). HI 9.6.3 prefers 0.7 to 1.2.

    >>> print(f"{bep_share(0.04, 0.1, 0.8):.2f}")
    0.50
    """
    return flow / positive(bep_flow * speed)
