import json

from wissel.bus.frames import FRAME_BYTES
from wissel_services.timetable.step_runner import in_one_frame


def test_a_summary_that_is_too_large_keeps_the_most_urgent_of_each_list():
    items = [{"id": index, "text": "x" * 1000} for index in range(400)]
    summary = {"step": 1, "advice": items, "instructions": items[:200], "measures": items[:3]}
    data = in_one_frame(summary | {"overfull": [], "packages": []})
    sent = json.loads(data)
    assert len(data) <= FRAME_BYTES and sent["measures"] == items[:3]
    for name in ("advice", "instructions"):
        assert len(sent[name]) > 50 and sent[name] == items[: len(sent[name])]
