"""Head, power in W and efficiency from 0 to 1, from the wire to the water."""

import numpy as np

from monitor.hydraulics.pipes import velocity_head
from monitor.hydraulics.values import DENSITY, GRAVITY, Result, Values, positive
from monitor.hydraulics.water import pressure_head

_FIXED_LOSS = 1 / 3  # of a motor's full-load losses; this share makes half load as efficient as full load
_MAGNETISING = 0.7  # of a motor's full-load reactive current, drawn at no load
_DRIVE_LOAD = np.array([0.125, 0.25, 0.5, 0.75, 1.0])
_DRIVE_LOSS = _DRIVE_LOAD * (1 / np.array([0.86, 0.93, 0.95, 0.96, 0.97]) - 1)


def total_head(
    flow: Values,
    suction_pressure: Values,
    discharge_pressure: Values,
    suction_diameter: Values,
    discharge_diameter: Values,
    *,
    rise: Values = 0.0,
    losses: Values = 0.0,
    density: Values = DENSITY,
) -> Result:
    """A pump's head in m from two gauges in Pa: H = (p_d − p_s)/γ + rise + (V_d² − V_s²)/2g + losses.

    `rise` is the discharge gauge's height over the suction gauge's, and `losses` the head lost between the gauges and
    the pump. To start from the well's surface, give a suction pressure of 0 and an infinite suction diameter.

    >>> print(f"{total_head(0.126, 34_500, 517_000, 0.2032, 0.1524, losses=2.43):.1f}")
    53.4
    """
    kinetic = velocity_head(flow, discharge_diameter) - velocity_head(flow, suction_diameter)
    return pressure_head(discharge_pressure - suction_pressure, density) + rise + kinetic + losses


def water_power(flow: Values, head: Values, density: Values = DENSITY) -> Result:
    """The power given to the water: P = γQH.

    >>> print(f"{water_power(0.102, 40):.0f}")
    39939
    """
    return density * GRAVITY * flow * head


def efficiency(flow: Values, head: Values, power: Values, density: Values = DENSITY) -> Result:
    """γQH/P: the pump's efficiency if the power is the shaft's, and wire-to-water if it is electrical.

    >>> print(f"{efficiency(0.102, 40, 52_550):.2f}")
    0.76
    """
    return water_power(flow, head, density) / positive(power)


def motor_efficiency(load: Values, full_load_efficiency: Values) -> Result:
    """A typical induction motor's efficiency at a load, which is shaft over rated power.

    A third of the full-load losses are fixed and the rest grow with the load squared. So efficiency is nearly flat
    from half to full load, and falls below that. A real motor can differ by some points under a quarter load.

    >>> print(motor_efficiency(np.array([0.1, 0.25, 0.5, 0.75, 1]), 0.92).round(3))
    [0.772 0.885 0.92  0.924 0.92 ]
    """
    return load / _motor_input(load, full_load_efficiency)


def drive_efficiency(load: Values) -> Result:
    """A variable-frequency drive's efficiency at a load, from the US DOE's figures for 20 hp.

    They run from 12.5 to 100 % load. The losses are interpolated between them, and held constant beyond.

    >>> print(drive_efficiency(np.array([0.125, 0.25, 0.5, 0.75, 1])).round(3))
    [0.86 0.93 0.95 0.96 0.97]
    """
    return load / (load + _drive_loss(load))


def electrical_power(shaft: Values, rated_power: Values, full_load_efficiency: Values, drive: bool = False) -> Result:
    """The power drawn for a shaft power: that, plus the losses of the motor and of the drive if there is one.

    >>> print(f"{electrical_power(30_000, 30_000, 0.92, drive=True):.0f}")
    33617
    """
    load = shaft / rated_power
    lost_in_drive = _drive_loss(load) / full_load_efficiency if drive else 0.0
    return rated_power * (_motor_input(load, full_load_efficiency) + lost_in_drive)


def shaft_power(electrical: Values, rated_power: Values, full_load_efficiency: Values, drive: bool = False) -> Result:
    """The inverse of `electrical_power`. Anything under the no-load losses gives 0.

    >>> print(f"{shaft_power(33_617, 30_000, 0.92, drive=True):.0f}")
    30000
    """
    drawn = electrical / rated_power
    load = _motor_load(drawn, full_load_efficiency)
    for _ in range(3 if drive else 0):  # the drive's loss barely depends on the load, so each pass gains 30-fold
        load = _motor_load(drawn - _drive_loss(load) / full_load_efficiency, full_load_efficiency)
    return rated_power * load


def current_from_power(
    electrical: Values, voltage: Values, rated_power: Values, full_load_efficiency: Values, power_factor: Values
) -> Result:
    """A three-phase induction motor's line current in A, given its line voltage and its full-load power factor.

    I² = I_active² + I_reactive², with I_active = P/√3U. The reactive part is 70 % of its full-load value at no load,
    and the rest grows with the power squared. That is typical of a motor on the mains, not behind a drive.

    >>> print(f"{current_from_power(32_609, 460, 30_000, 0.92, 0.85):.1f}")
    48.2
    """
    share = electrical * full_load_efficiency / rated_power
    reactive = np.tan(np.arccos(power_factor)) * (_MAGNETISING + (1 - _MAGNETISING) * share**2)
    return rated_power / (full_load_efficiency * 3**0.5 * voltage) * np.hypot(share, reactive)


def power_from_current(
    current: Values, voltage: Values, rated_power: Values, full_load_efficiency: Values, power_factor: Values
) -> Result:
    """Electrical power from line current: the inverse of `current_from_power`.

    Under half load most of the current only magnetises the motor, and the estimate is poor. Anything under the
    magnetising current gives 0.

    >>> print(f"{power_from_current(48.15, 460, 30_000, 0.92, 0.85) / 1000:.1f}")
    32.6
    """
    full_load = rated_power / full_load_efficiency
    reactive = np.tan(np.arccos(power_factor))
    fixed, growing = _MAGNETISING * reactive, (1 - _MAGNETISING) * reactive
    excess = (3**0.5 * voltage * current / full_load) ** 2 - fixed**2
    return full_load * np.sqrt(_root(growing**2, 1 + 2 * fixed * growing, excess))


def _motor_input(load: Values, full_load_efficiency: Values) -> Result:
    return load + (1 / full_load_efficiency - 1) * (_FIXED_LOSS + (1 - _FIXED_LOSS) * load**2)


def _motor_load(drawn: Values, full_load_efficiency: Values) -> Result:
    loss = 1 / full_load_efficiency - 1
    return _root(loss * (1 - _FIXED_LOSS), 1.0, drawn - loss * _FIXED_LOSS)


def _drive_loss(load: Values) -> Result:
    return np.interp(load, _DRIVE_LOAD, _DRIVE_LOSS)


def _root(a: Values, b: Values, c: Values) -> Result:
    """The x ≥ 0 with ax² + bx = c, or 0 if c is negative, in the form that also holds for a = 0."""
    c = np.maximum(c, 0)
    return 2 * c / (b + np.sqrt(b**2 + 4 * a * c))
