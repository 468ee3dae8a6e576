import random
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.collectors.files import delimited, read_history, spool
from monitor.model.errors import InputError
from monitor.model.readings import Quality
from monitor.model.station import Signal, Station

A = "2026-05-19T14:30:00Z"
START = 1779201000
TWINS = [Station(name, signals={"level": Signal("LIT101", "m")}) for name in ("elm", "elm-2")]


def history(path, stations, warnings):
    return list(read_history([path], stations, ZoneInfo("UTC"), warn=warnings.append))


@pytest.mark.parametrize("seed", range(4))
def test_rows_in_any_order_over_several_files(read, write, warnings, monkeypatch, seed):
    monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", 3000)
    monkeypatch.setattr(spool, "_BUFFER_BYTES", 9000)
    monkeypatch.setattr(spool, "_BLOCK", 16)
    monkeypatch.setattr(spool, "_BLOCKS_IN_BATCH", 3 + 10 * seed)
    rows = [f"{START + second},{second},{second if second % 7 == 0 else ''}\n" for second in range(2000)]
    rows += rows[500:700]
    random.Random(seed).shuffle(rows)
    paths = [write("time,a,b\n" + "".join(rows[part::2]), f"{part}.csv") for part in (0, 1)]
    found = read(paths, "a", "b")
    assert np.array_equal(found["a"].value, np.arange(2000))
    assert np.array_equal(found["b"].time, START + np.arange(0, 2000, 7))
    assert not warnings


def test_no_batch_reaches_back_into_the_one_before(write, warnings, monkeypatch):
    monkeypatch.setattr(spool, "_BLOCK", 8)
    monkeypatch.setattr(spool, "_BLOCKS_IN_BATCH", 4)
    rows = [f"{START + second},{tag},1\n" for tag, step in (("a", 1), ("b", 9)) for second in range(0, 500, step)]
    station = Station("elm", signals={"level": Signal("a"), "flow": Signal("b")})
    batches = [batch for _, batch in history(write("time,tag,value\n" + "".join(rows)), [station], warnings)]
    spans = [np.concatenate([series.time for series in batch.values()]) for batch in batches]
    assert len(spans) > 10
    assert all(earlier.max() < later.min() for earlier, later in pairwise(spans))


def test_of_two_values_at_one_time_the_last_good_one_counts(read, warnings):
    assert read(f"time,level\n{A},1\n{A},2\n{A},Bad\n", "level")["level"].value.tolist() == [2]
    assert "two values at one time (1 case)" in warnings[-1]


def test_an_export_reads_back(write, warnings):
    stations = [Station("=elm", signals={"level": Signal("+L1", "m")}), *TWINS]
    content = (
        "time,station,tag,value,unit,quality\n"
        f"{A},elm-2,LIT101,-0.5,m,good\n{A},'=elm,'+L1,9.5,m,out_of_range\n{A},elm,LIT101,,m,offline\n"
        f"{A},oak,LIT101,1,m,good\n"
    )
    found = {station: next(iter(batch.values())) for station, batch in history(write(content), stations, warnings)}
    assert (found["=elm"].value[0], found["=elm"].quality[0]) == (9.5, Quality.OUT_OF_RANGE)
    assert found["elm"].quality.tolist() == [Quality.OFFLINE]
    assert found["elm-2"].value.tolist() == [-0.5]
    assert "1 reading of other stations (oak)" in warnings[0]


def test_a_tag_of_several_stations_goes_by_the_files_name(write, warnings):
    content = f"time,LIT101\n{A},1\n"
    with pytest.raises(InputError, match="tag of several stations"):
        history(write(content), TWINS, warnings)
    assert [station for station, _ in history(write(content, "May_Elm-2.csv"), TWINS, warnings)] == ["elm-2"]
    assert warnings == ["the files hold no readings for elm."]


def test_a_missing_tag_gets_its_near_matches(read, warnings):
    assert set(read(f"time,lit101,P1.RUN\n{A},1,0\n", "LIT101", "P1_RUN")) == {"LIT101"}
    assert warnings == ["elm: the files hold no readings of 'P1_RUN'. Did you mean 'P1.RUN'?"]


def test_a_file_with_none_of_the_tags_is_refused(read):
    with pytest.raises(InputError, match=r"tags \(LIT101\) is among those found \(Level, Run\)"):
        read(f"time,Level,Run\n{A},1,0\n", "LIT101")


def test_trouble_in_a_tag_that_is_not_wanted_stops_nothing(read):
    assert read(f"time\tlevel\tcount [furlongs]\n{A}\t1\t1,234\n", "level")["level"].value.tolist() == [1]
