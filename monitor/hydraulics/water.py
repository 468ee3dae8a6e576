"""Water and the air above it. Sewage is over 99.9 % water, and is treated as such."""

import numpy as np

from monitor.hydraulics.values import DENSITY, GRAVITY, Result, Values


def water_density(celsius: Values) -> Result:
    """Density in kg/m³, by Thiesen's form: ρ = 1000 (1 − (T + 288.9414) (T − 3.9863)² / (508929.2 (T + 68.12963))).

    Within 0.05 % of IAPWS-IF97 from 0 to 60 °C.

    >>> print(f"{water_density(20):.1f}")
    998.2
    """
    return 1000 * (1 - (celsius + 288.9414) * (celsius - 3.9863) ** 2 / (508929.2 * (celsius + 68.12963)))


def kinematic_viscosity(celsius: Values) -> Result:
    """Kinematic viscosity in m²/s, by Vogel's equation: ν = 2.939e-5 e^(507.88 / (T + 123.85)) / ρ.

    Within 1 % of tabulated values from 0 to 60 °C.

    >>> print(f"{kinematic_viscosity(10):.3g}")
    1.31e-06
    """
    return 2.939e-5 * np.exp(507.88 / (celsius + 123.85)) / water_density(celsius)


def vapour_pressure(celsius: Values) -> Result:
    """Absolute vapour pressure in Pa, by Buck's equation: p = 611.21 e^((18.678 − T/234.5) T / (257.14 + T)).

    Within 0.2 % of IAPWS-IF97 from 0 to 100 °C.

    >>> print(f"{vapour_pressure(20):.0f}")
    2338
    """
    return 611.21 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


def atmospheric_pressure(elevation: Values) -> Result:
    """Pressure in Pa at an elevation in m, in the 1976 standard atmosphere: p = 101325 (1 − 2.25577e-5 z)^5.25588.

    Holds up to 11 km. Weather moves the real pressure by about 3 %.

    >>> print(f"{atmospheric_pressure(257):.0f}")
    98275
    """
    return 101325 * np.power(1 - 2.25577e-5 * elevation, 5.25588)


def pressure_head(pressure: Values, density: Values = DENSITY) -> Result:
    """The height in m of the column of water that exerts a pressure in Pa: h = p / ρg.

    >>> print(f"{pressure_head(101325):.2f}")
    10.35
    """
    return pressure / (density * GRAVITY)
