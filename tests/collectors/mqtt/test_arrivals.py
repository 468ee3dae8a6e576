from monitor.collectors.mqtt.arrivals import REMEMBERED, Arrivals


def test_messages_of_one_millisecond_get_times_of_their_own():
    arrivals = Arrivals(None)
    times = [arrivals.stamp("t", 1e9 + step * 0.0003) for step in range(50)]
    assert len({round(time * 1000) for time in times}) == 50
    assert arrivals.stamp("other", 1e9) == 1e9


def test_stamps_follow_a_clock_that_is_set_back():
    arrivals = Arrivals(None)
    arrivals.stamp("t", 1e9)
    assert arrivals.stamp("t", 1e9 - 3600) == 1e9 - 3600


def test_only_a_repeat_of_the_same_message_gets_the_earlier_time():
    arrivals = Arrivals(None)
    arrivals.first(7, False, "t", b"1", 100)
    assert arrivals.first(7, True, "t", b"1", 200) == 100
    assert arrivals.first(7, False, "t", b"1", 300) == 300
    assert arrivals.first(7, True, "t", b"2", 400) == 400
    arrivals.forget()
    assert arrivals.first(7, True, "t", b"2", 500) == 500


def test_the_file_keeps_the_latest_in_a_fixed_size_across_restarts(tmp_path):
    path = tmp_path / "arrivals"
    for start in range(0, 20_000, 5000):
        arrivals = Arrivals(path)
        for number in range(start, start + 5000):
            arrivals.first(number, False, "t", b"1", number)
        arrivals.save()
    assert path.stat().st_size == REMEMBERED * 14
    arrivals = Arrivals(path)
    assert all(arrivals.first(n, True, "t", b"1", 1e9) == n for n in range(20_000 - REMEMBERED, 20_000))


def test_a_damaged_file_or_a_missing_folder_stops_nothing(tmp_path):
    (tmp_path / "damaged").write_bytes(b"\xff" * 101)
    for path in (tmp_path / "damaged", tmp_path / "no" / "folder"):
        arrivals = Arrivals(path)
        assert arrivals.first(65535, True, "t", b"1", 100) == 100
        arrivals.save()


def test_a_restart_in_the_middle_of_a_queue_knows_the_absence_and_the_pace_before_it(tmp_path):
    arrivals = Arrivals(tmp_path / "arrivals")
    arrivals.mark_connected()
    left = arrivals.last_connected = 1.7e9
    for number, arrival in enumerate([left - n / 2 for n in range(2000, 0, -1)] + [left + 900] * 500):
        arrivals.first(number, False, "t", b"1", arrival)
    arrivals.save()
    again = Arrivals(tmp_path / "arrivals")
    assert (again.last_connected, round(again.usual_pace(), 2)) == (left, 2)
