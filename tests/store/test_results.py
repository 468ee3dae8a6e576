import math
from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.model.results import Interval, PumpPeriod, PumpStatus, Run, Status, SystemCurve, Update
from monitor.store import Store, Withdrawn, result_codec, results

RUN = Run(pump="P1", start=100.125, end=None, flow_m3s=0.05, methods={"meter": 0.051})
INTERVAL = Interval(start=0.0, inflow_m3s=0.01, pumps=[PumpPeriod(pump=None, starts=2)])
STATUS = Status(
    time=900.0,
    pumps=[PumpStatus(pump="P1", running=False)],
    system_curve=SystemCurve(static_level_m=12.0, friction_s2m5=900.0),
)


def test_results_come_back_and_only_real_changes_are_numbered(tmp_path):
    with Store.open(tmp_path) as store:
        store.results.save("elm", Update([RUN], [INTERVAL], status=STATUS))
        first = store.results.changes(0)
        assert (first.runs, first.intervals) == ([("elm", RUN)], [("elm", INTERVAL)])
        assert store.results.status("elm") == STATUS

        ended = Run(pump="P1", start=100.125, end=300.0)
        store.results.save("elm", Update([ended], [INTERVAL], status=STATUS))
        second = store.results.changes(first.last)
        assert (len(second), second.runs, store.results.runs("elm")) == (1, [("elm", ended)], [ended])

        with store.transaction() as connection:
            results.withdraw(connection, "elm", 50.0, keep=())
        assert store.results.changes(second.last).withdrawn == [Withdrawn("elm", "run", 100.125, "P1")]
        assert (store.results.runs("elm"), store.results.intervals("elm")) == ([], [INTERVAL])


@settings(derandomize=True, deadline=None)
@given(st.floats(), st.text(), st.floats(0, 4e9))
def test_any_number_keeps_seven_digits_under_any_name_and_times_keep_all(number, name, time):
    def status(value):
        drift = {} if value is None else {name: value}
        return Status(time=time, level_m=value, pumps=[PumpStatus(pump=name, head_m=value)], meter_drift=drift)

    rounded = float(f"{number:.7g}") if math.isfinite(number) else None
    assert result_codec.decode_status(result_codec.encode(status(number))) == status(rounded)


def test_a_field_that_this_release_lacks_is_passed_over():
    @dataclass(kw_only=True)
    class Other:
        pump: str = "P1"
        unheard_of: float = 1.5
        flow_m3s: float = 0.05
        start: float = 100.125

    assert result_codec.decode_run(result_codec.encode(Other())) == Run(
        pump="P1", start=100.125, end=None, flow_m3s=0.05
    )
