"""A physical model of a lift station and its instruments, with the true answers."""

from monitor.simulator.draw import draw_station
from monitor.simulator.faults import FAULTS, Fault
from monitor.simulator.files import write_csv, write_station_file
from monitor.simulator.recipes import KINDS
from monitor.simulator.simulation import simulate, simulate_days

__all__ = ["FAULTS", "KINDS", "Fault", "draw_station", "simulate", "simulate_days", "write_csv", "write_station_file"]
