"""Drawing a plant as an engineer would size one, and the station file that its owner would write."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from monitor import hydraulics
from monitor.model.station import Curve, ForceMain, Motor, Pipe, Pump, Station, VolumeTable, WetWell
from monitor.simulator.faults import HOUR, solve
from monitor.simulator.plant import CAVITATION_ONSET, FRICTION_EXPONENT, Controls, Plant, TruePump
from monitor.simulator.recipes import Recipe

_RUNOUT = 1.35  # over best-efficiency flow: the most that a healthy pump is sized for
_CATALOGUE_POINTS = np.array([0, 0.3, 0.55, 0.8, 1, 1.2, 1.45])


class Designer:
    """Draws one station from a best-efficiency duty. Values that go into the station file are rounded as people do."""

    def __init__(self, recipe: Recipe, rng: np.random.Generator) -> None:
        self._recipe, self._rng = recipe, rng
        self._count = int(rng.integers(*recipe.pumps, endpoint=True))
        self._flow = float(np.exp(rng.uniform(np.log(0.02), np.log(0.2))))
        self._head = rng.uniform(22, 45) if recipe.suction_lift else rng.uniform(14, 42)
        self._elevation = round(rng.uniform(900, 1700) if recipe.suction_lift else rng.uniform(0, 600))
        self._celsius = round(rng.uniform(10, 24))
        self._density = float(hydraulics.water_density(self._celsius))
        self._atmosphere = float(hydraulics.npsha_from_level(0.0, celsius=self._celsius, elevation=self._elevation))
        self._frequency, self._voltage = ((50.0, 400.0), (60.0, 460.0))[rng.integers(2)]
        self._bell = _bore(self._flow, 1.4)
        self._controls = self._draw_controls()
        lifted = self._controls.start_level + rng.uniform(0.3, 1.0)
        self._centerline = round(lifted if recipe.suction_lift else rng.uniform(0.35, 0.6), 2)

    def draw(self, name: str) -> tuple[Station, Plant]:
        rng = self._rng
        sizes = [rng.uniform(0.6, 0.8) if self._recipe.unequal and i % 2 else 1.0 for i in range(self._count)]
        models = {size: self._draw_model(size * self._flow) for size in dict.fromkeys(sizes)}
        pumps = tuple(replace(models[size][0], id=f"P{i + 1}") for i, size in enumerate(sizes))
        well, storage = self._draw_well()
        plant = self._draw_main(models[1.0][1], storage, tuple(self._as_built(models[size][1]) for size in sizes))
        if self._recipe.drives:
            least = solve(lambda speed: plant.flow_of([0], speed), rng.uniform(0.5, 0.56) * plant.flow_of([0]), 0.3, 1)
            plant = replace(plant, controls=replace(plant.controls, least_speed=least))
        main = ForceMain(plant.main_diameter, round(rng.uniform(1.5, 3.5), 2), plant.outlet_level)
        return Station(name, None, self._elevation, self._celsius, well, main, pumps=pumps), plant

    def _draw_controls(self) -> Controls:
        rng, recipe = self._rng, self._recipe
        covered = 0.4 * self._bell + hydraulics.required_submergence(_RUNOUT * self._flow, self._bell)
        stop, band = round(float(covered) + rng.uniform(0.1, 0.25), 2), round(rng.uniform(*recipe.band), 2)
        gap = round(rng.uniform(0.2, 0.35) / max(1, (self._count - 1) / 2), 2)
        dead_time = rng.uniform(2, 6) if recipe.drives else rng.uniform(0, 1)
        return Controls(
            stop,
            round(stop + band, 2),
            gap,
            stop_gap=gap if self._count > 2 else 0.0,
            hold_level=stop + 0.65 * band if recipe.drives else None,
            rotate_after=rng.uniform(4, 8) * HOUR,
            repeatability=0.003,
            dead_time=rng.uniform(3, 8) if recipe.reverse_spin else dead_time,
            reverses=recipe.reverse_spin,
            ramp_up=rng.uniform(3, 8) if recipe.drives else rng.uniform(1.5, 5),
            ramp_down=rng.uniform(0.5, 2.5),
        )

    def _draw_model(self, flow: float) -> tuple[Pump, TruePump]:
        """A pump as the catalogue has it, and the same as curves, in its true pipework."""
        rng, head = self._rng, self._head
        speeds = 120 * self._frequency / np.array([4, 6, 8]) * 0.98
        rpm = float(speeds[np.argmin(np.abs(hydraulics.specific_speed(flow, head, speeds) - 40))].round())
        power = hydraulics.water_power(flow, head, self._density) / rng.uniform(0.86, 0.97)
        power = float(power / hydraulics.attainable_efficiency(flow, head, rpm))
        rise, straight, idle = rng.uniform(0.25, 0.45), rng.uniform(0.1, 0.45), rng.uniform(0.45, 0.6)
        curving = idle - rise * (2 - straight)  # puts the peak of efficiency at `flow`
        suction = Pipe(_bore(flow, rng.uniform(2.4, 4.2)), rng.uniform(0.25, 0.7))
        discharge = Pipe(_bore(flow, rng.uniform(2, 3.2)), rng.uniform(1.8, 3))
        npshr = self._draw_npshr(flow, rpm, _loss(suction))
        true = TruePump(
            shutoff=head * (1 + rise),
            slope=head * rise * straight / flow,
            bend=head * rise * (1 - straight) / flow**2,
            power=(power * idle, power * (1 - idle - curving) / flow, power * curving / flow**2),
            npshr=(0.55 * npshr, 0.45 * npshr / flow**2),
            collapse=0.03 * head / ((CAVITATION_ONSET - 1) * npshr),  # NPSHr is where 3 % of the head is lost
            bep_flow=flow,
            centerline=self._centerline,
            suction_loss=_loss(suction),
            discharge_loss=_loss(discharge),
            rated_power=round(power * rng.uniform(1.2, 1.45), -2),
            motor_efficiency=round(rng.uniform(0.89, 0.95), 3),
            power_factor=round(rng.uniform(0.82, 0.88), 2),
        )
        return self._describe(true, rpm, suction, discharge), true

    def _draw_npshr(self, flow: float, rpm: float, suction_loss: float) -> float:
        """At best efficiency: from a usual suction specific speed, but with a sound margin even at runout."""
        least = self._atmosphere + self._controls.stop_level - self._centerline - suction_loss * (_RUNOUT * flow) ** 2
        allowed = min(least / 1.4, least - 1.3) / (0.55 + 0.45 * _RUNOUT**2)
        usual = max((rpm * flow**0.5 / self._rng.uniform(140, 180)) ** (4 / 3), 2.5)
        return float(min(usual, allowed))

    def _describe(self, true: TruePump, rpm: float, suction: Pipe, discharge: Pipe) -> Pump:
        rng, fitted = self._rng, self._recipe.instruments
        suction = replace(
            suction,
            loss_coefficient=round((1 + (suction.loss_coefficient or 0)) * rng.uniform(0.87, 1.15) - 1, 2),
            gauge_height=round(self._centerline + rng.uniform(0, 0.15), 2) if "suction_pressure" in fitted else None,
            inlet_height=round(0.4 * self._bell, 2),
            inlet_diameter=self._bell,
        )
        if "discharge_pressure" in fitted:  # the gauge is on the pump's flange
            discharge = replace(discharge, loss_coefficient=0.0, gauge_height=round(self._centerline + 0.5, 2))
        else:
            guess = (discharge.loss_coefficient or 0) * rng.uniform(0.9, 1.1)
            discharge = replace(discharge, loss_coefficient=round(guess, 1))
        return Pump(
            id="",
            drive="vfd" if self._recipe.drives else "direct",
            rated_speed=rpm,
            motor=Motor(true.rated_power, true.motor_efficiency, self._frequency, self._voltage, true.power_factor),
            centerline_height=self._centerline,
            suction=suction,
            discharge=discharge,
            curve=self._catalogue(true) if self._recipe.curves else None,
        )

    def _catalogue(self, pump: TruePump) -> Curve:
        flow = (pump.bep_flow * _CATALOGUE_POINTS).round(4)
        head = pump.head(flow)
        efficiency = hydraulics.efficiency(flow, head, pump.shaft_power(flow), self._density)
        columns = flow, np.round(head, 2), efficiency.round(3), np.round(pump.required_npsh(flow), 2)
        return Curve(*(tuple(np.asarray(column).tolist()) for column in columns))

    def _as_built(self, model: TruePump) -> TruePump:
        """No pump is on its catalogue curve, nor any motor true to its nameplate."""
        rng = self._rng
        flow, head, efficiency = rng.uniform(0.94, 1.03), rng.uniform(0.965, 1.02), rng.uniform(0.94, 1.0)
        power = flow * head / efficiency
        return replace(
            model,
            shutoff=model.shutoff * head,
            slope=model.slope * head / flow * rng.uniform(0.9, 1.1),
            bend=model.bend * head / flow**2,
            power=(model.power[0] * power, model.power[1] * power / flow, model.power[2] * power / flow**2),
            bep_flow=model.bep_flow * flow,
            suction_loss=model.suction_loss * rng.uniform(0.93, 1.07),
            discharge_loss=model.discharge_loss * rng.uniform(0.95, 1.05),
            motor_efficiency=model.motor_efficiency + rng.uniform(-0.008, 0.004),
            power_factor=model.power_factor + rng.uniform(-0.015, 0.015),
        )

    def _draw_well(self) -> tuple[WetWell, VolumeTable]:
        rng, controls = self._rng, self._controls
        shape = self._recipe.wells[rng.integers(len(self._recipe.wells))]
        stop, start = controls.stop_level, controls.start_level
        inlet = round(start + controls.lag_gap * (self._count - 1) + rng.uniform(0.35, 0.6), 2)
        overflow = round(inlet + rng.uniform(2, 3.5), 2)
        seconds = rng.uniform(*self._recipe.emptying) * (40 if shape == "tunnel" else max(1, self._count / 3))
        area = round(self._flow * seconds / (start - stop), 2)
        level = np.unique([*np.linspace(0, start, 9).round(2), inlet, overflow])
        middle = (level[1:] + level[:-1]) / 2
        widths = {
            "benched": np.interp(middle, [0, (stop + 2 * start) / 3], [0.3, 1.1]),
            "tunnel": np.sqrt(1.02 - (2 * middle / overflow - 1) ** 2),
        }
        volume = np.append(0, np.cumsum(area * np.diff(level) * widths.get(shape, 1.0))).round(4)
        sewer = area * rng.uniform(3, 8) * np.maximum(level - inlet, 0) * (shape != "tunnel")
        built = volume * (1 + rng.normal(0, self._recipe.well_error)) + sewer
        well = WetWell(
            area=None if shape in widths else area,
            volume_table=VolumeTable(tuple(level.tolist()), tuple(volume.tolist())) if shape in widths else None,
            volume_tolerance=max(0.005, 2 * self._recipe.well_error),
            stop_level=stop,
            start_level=start,
            inlet_level=inlet,
            high_level=round(inlet + 0.1, 2),
            overflow_level=overflow,
        )
        return well, VolumeTable(tuple(level.tolist()), tuple(built.tolist()))

    def _draw_main(self, model: TruePump, storage: VolumeTable, pumps: tuple[TruePump, ...]) -> Plant:
        """The main that puts the catalogue's pump near its best efficiency, with all pumps but one running."""
        rng, duty = self._rng, max(1, self._count - 1)
        each = self._flow * (rng.uniform(0.92, 1.08) if duty == 1 else rng.uniform(0.85, 0.92))
        each *= 1.1 if self._recipe.drives else 1.0  # so that slowing down moves it toward its best, not away
        head = float(model.head(each)) - (model.suction_loss + model.discharge_loss) * each**2
        loss = head * (rng.uniform(0.15, 0.45) if duty == 1 else rng.uniform(0.14, 0.24))
        diameter = _bore(duty * each, rng.uniform(1.1, 1.8))
        middle = (self._controls.stop_level + self._controls.start_level) / 2
        return Plant(
            storage,
            self._controls,
            pumps,
            outlet_level=round(middle + head - loss, 2),
            friction=loss / (duty * each) ** FRICTION_EXPONENT,
            main_diameter=diameter,
            main_length=loss / float(hydraulics.hazen_williams_loss(duty * each, diameter, 1.0, 120.0)),
            density=self._density,
            atmosphere=self._atmosphere,
        )


def _bore(flow: float, velocity: float) -> float:
    return round(float(np.sqrt(4 * flow / (np.pi * velocity))), 3)


def _loss(pipe: Pipe) -> float:
    """Head lost per flow squared."""
    return float(hydraulics.minor_loss(1.0, pipe.diameter or np.inf, pipe.loss_coefficient or 0.0))
