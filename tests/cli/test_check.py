from pathlib import Path

from tests.support.peers import wetwell

EXAMPLES = Path(__file__).parents[2] / "config"


def test_what_the_instruments_allow_is_said_once_for_like_stations():
    done = wetwell("check", EXAMPLES / "fleet.yaml", "--offline")
    assert (done.returncode, done.stderr) == (0, "")
    assert "is valid: 4 stations, 8 pumps, 20 signals." in done.stdout
    assert "Stations ls-01, ls-02, ls-03" in done.stdout
    assert "Pumps P1, P2\n    Its instruments allow:" in done.stdout
    assert "What would add the most:\n      - Pressure in the common header" in done.stdout


def test_a_doubt_is_a_warning_and_a_mistake_is_exit_status_2(tmp_path):
    path, text = tmp_path / "station.yaml", (EXAMPLES / "duplex.yaml").read_text()
    path.write_text(text.replace("outlet_level: 62 ft", "outlet_level: 2 ft"))
    done = wetwell("check", path)
    assert done.returncode == 0
    assert done.stderr.startswith("wetwell: warning: elm-street: outlet_level is below start_level")
    path.write_text(text.replace("units: us", "unts: us"))
    done = wetwell("check", path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"wetwell: {path}, line 6: unknown key 'unts'. Did you mean 'units'?\n"


def test_a_target_that_can_never_be_paged_is_a_warning(tmp_path):
    path = tmp_path / "station.yaml"
    path.write_text((EXAMPLES / "duplex.yaml").read_text().replace("json://", "http://"))
    done = wetwell("check", path)
    assert done.returncode == 0
    assert done.stderr.startswith("wetwell: warning: on-call can never be paged")
    assert "9000" not in done.stderr
