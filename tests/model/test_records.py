import json

import numpy as np

from monitor.model.records import iso_time, to_record
from monitor.model.results import Interval, PumpPeriod, Run


def test_times_keep_their_fraction():
    assert [iso_time(1779201000 + part) for part in (0, 0.151, 0.000125)] == [
        "2026-05-19T14:30:00Z",
        "2026-05-19T14:30:00.151Z",
        "2026-05-19T14:30:00.000125Z",
    ]


def test_what_is_unknown_is_null():
    record = to_record(Run(pump=None, start=0.0, end=None, flow_m3s=float("nan"), head_m=np.float64("inf")))
    assert record["start"] == "1970-01-01T00:00:00Z"
    assert record["end"] is record["flow_m3s"] is record["head_m"] is None


def test_nested_results_and_numpy_scalars_become_json():
    pump = PumpPeriod(pump="P1", starts=np.int64(2), power_estimated=np.True_, methods={"meter": np.float32(0.5)})
    record = json.loads(json.dumps(to_record(Interval(start=900.0, pumps=[pump]))))["pumps"][0]
    assert (record["starts"], record["power_estimated"], record["methods"]) == (2, True, {"meter": 0.5})
