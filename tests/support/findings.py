"""Spills, storms and capacity whose figures can be checked by hand."""

from monitor.model.alarms import Alarm
from monitor.model.catchment import (
    Capacity,
    Combination,
    Findings,
    Infiltration,
    LevelPoint,
    LimitingStorm,
    RainEvent,
    Response,
    Spill,
    SpillEvidence,
    SpillRun,
    SpillStep,
)


def spill_at(start, hours=3):
    """50 L/s comes in, and P1 takes 20 L/s of it. So 27 m³ spill in each quarter hour."""
    end, quarters = start + hours * 3600, 4 * hours
    during = {"assumed_inflow_m3s": 0.05, "overflow_s": 900.0, "spilled_m3": 27.0}
    steps = [
        SpillStep(start=start + 900 * n, pumped_m3s=0.02, **during if 0 <= n < quarters else {"inflow_m3s": 0.05})
        for n in range(-4, quarters + 4)
    ]
    levels = ((start - 3600, 1.5), (start, 4.0), (end, 4.0), (end + 3600, 2.0))
    pages = [
        Response(time=start - 600 + 900 * n, action="paged", who="wetwell", kind="high_level", note="on-call")
        for n in range(quarters)
    ]
    evidence = SpillEvidence(
        overflow_level_m=4.0,
        peak_level_m=4.02,
        power_failed=False,
        rain_m=0.0254,
        steps=steps,
        levels=[LevelPoint(time=time, level_m=level) for time, level in levels],
        runs=[SpillRun(pump="P1", start=start - 3000, end=end + 3000, flow_m3s=0.02)],
        alarms=[Alarm("high_level", None, "high", start - 610, end + 600, "Elm: High level. It is rising.")],
        responses=[*pages, Response(time=start + 60, action="acknowledged", who="olive", kind="high_level")],
    )
    volume = 27.0 * quarters
    return Spill(
        start=start,
        end=end,
        duration_s=end - start,
        volume_m3=volume,
        volume_low_m3=0.75 * volume,
        volume_high_m3=1.5 * volume,
        method="Assumed inflow less pumped flow.",
        evidence=evidence,
    )


def findings_at(start, r_value=0.03, **spill):
    span = {"start": start - 30 * 86400, "end": start}
    return Findings(
        spills=[spill_at(start, **spill)],
        rain_events=[RainEvent(start=start - 600, end=start + 7200, rain_m=0.0254, rdii_m3=600.0, r_value=r_value)],
        infiltration=Infiltration(
            **span,
            r_value=r_value,
            storms=1,
            dry_flow_m3s=0.02,
            base_infiltration_m3s=0.005,
            base_infiltration_share=0.25,
            dry_flow_per_person_m3s=0.5 / 86400,
        ),
        capacity=Capacity(
            **span,
            combinations=[Combination(pumps=["P1"], run_time_s=7200.0, flow_m3s=0.04, velocity_ms=0.8)],
            firm_capacity_m3s=0.04,
            peak_inflow_m3s=0.05,
            peak_share=1.25,
            over_firm_s=10800.0,
            limiting_storms=[LimitingStorm(duration_s=10800.0, rain_m=0.0127, extrapolated=True)],
        ),
    )
