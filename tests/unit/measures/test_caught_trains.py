"""The trains that are under way when a blockage begins."""

from tests.railway import Tiny, blocked

EXPRESSES = {
    f"{way}{hour}": ", ".join(
        f"{s} {hour}:{m:02}" for s, m in zip(stops, (0, 10, 40, 50), strict=True)
    )
    for hour in (8, 9, 10, 11)
    for way, stops in (("e", "ABEF"), ("w", "FEBA"))
}
LOCAL = {"local": "A 5:00, B 5:12, C 5:24, D 5:36, E 5:48, F 6:00"}


def test_an_express_past_its_last_stop_turns_where_it_would_have_passed(tmp_path):
    runs, settings = EXPRESSES | LOCAL, {"measures": "apply", "horizon_s": 7200}
    tiny = Tiny(tmp_path, runs, stations="C,4,yes D,4,yes", settings=settings)
    measures = tiny.step("08:12", blocked("08:12", "11:00", "CD")).measures
    assert {(m.train, m.station, m.takes_over) for m in measures if m.train[1:] == "8"} == {
        ("e8", "Station C", "w8"),
        ("w8", "Station D", "e8"),
    }
