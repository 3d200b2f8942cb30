"""Reading maps: each format, what is left out, and files that are broken or too large."""

import gzip
import json
import random

import numpy as np
import pytest

from tests.damage import flipped
from tests.tiny_map import beside, geojson, osm, track, write_map
from wissel.errors import InputError
from wissel.formats import json_file
from wissel.formats.maps import lines, pbf_check, reader
from wissel.formats.maps.reader import read_map
from wissel.network.maps.layout import TrackLayout
from wissel.network.maps.track_map import Plane, Use

TRACKS = [
    track(0, 4, 5, 10, railway="rail"),
    beside(4, 5, 5, railway="rail", service="siding"),
    track(10, 20, railway="narrow_gauge", tracks="2"),
    track(4, (5, 30), railway="rail", service="yard"),
    track(4, (5, 40), railway="rail", usage="industrial"),
    *(track((0, 9), (9, 9), railway=kind) for kind in ("tram", "subway", "light_rail", "disused")),
]
NAMES = ["a.geojson", "a.geojson.gz", "a.osm", "a.osm.gz", "a.osm.pbf", "a.osm.pbf.gz"]


def read(folder, content):
    path = folder / "map"
    path.write_bytes(content)
    return read_map(path)


def line(*points):
    return json.dumps({"type": "LineString", "coordinates": points}).encode()


@pytest.mark.parametrize("name", NAMES)
def test_each_format_gives_the_same_tracks_without_yards_and_trams(tmp_path, name):
    found, warnings = read_map(write_map(tmp_path, TRACKS, name))
    assert found.use.tolist() == [Use.RUNNING, Use.SIDING, Use.RUNNING]
    assert found.tracks.tolist() == [1, 1, 2]
    expected = [point for points, _ in TRACKS[:3] for point in points]
    assert np.allclose(found.points, expected, rtol=0, atol=1e-7)
    assert warnings == []


def test_geojson_as_other_programs_write_it(tmp_path):
    """With heights, several parts, a feature without geometry, a road, and GDAL's tags."""
    parts = {
        "type": "MultiLineString",
        "coordinates": [[[5, 52, 3], [6, 52, 3]], [[6, 52], [7, 52]]],
    }
    features = [
        ({"railway": "rail", "tracks": 2.0}, parts),
        ({"railway": "rail", "other_tags": '"gauge"=>"1435","service"=>"yard"'}, parts),
        ({"railway": None, "highway": "primary"}, parts),
        ({"railway": "station"}, {"type": "Point", "coordinates": [5, 52]}),
        (None, None),
    ]
    listed = [{"type": "Feature", "properties": tags, "geometry": at} for tags, at in features]
    content = json.dumps({"type": "FeatureCollection", "features": listed})
    found, _ = read(tmp_path, content.encode("utf-8-sig"))
    assert (found.line.tolist(), found.tracks.tolist()) == ([0, 0, 1, 1], [2, 2])


def test_a_way_is_cut_where_a_node_is_absent(tmp_path):
    rows = osm([track(0, 1, 2, 3, 4)]).splitlines()
    found, (warning,) = read(tmp_path, b"".join(r for r in rows if b'node id="-3"' not in r))
    assert found.line.tolist() == [0, 0, 1, 1]
    assert "lacks 1 of its tracks' nodes" in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"from,to,tracks\n", "is no map"),
        (b"PK\x03\x04", "a zip archive"),
        (geojson(TRACKS)[:200], "cut off"),
        (gzip.compress(geojson(TRACKS))[:60], "gzip data is broken"),
        (osm(TRACKS)[:200], "not a valid OpenStreetMap file: XML parsing error"),
        (b"<html></html>", "not a valid OpenStreetMap file"),
        (b'{"elements": []}', "not a valid GeoJSON file"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b'{"type": "Feature", "geometry": ' * 5000, "nested too deeply"),
        (line([5, 52], [6, "x"]), "LineString number 1 are not valid"),
        (line([155000, 463000], [156000, 463000]), "projected coordinates"),
        (osm([([(155000, 463000), (156000, 463000)], {})]), "projected coordinates"),
        (line([37.7, -122.4], [37.8, -122.3]), "latitude and longitude are swapped"),
        (line([5, 52], [6, 52], [700, 52]), "700, 52: that is no longitude"),
        (geojson(TRACKS[5:6]), r"no railway tracks, only .*\(1 with railway=tram\)"),
        (osm(TRACKS).split(b"<node")[0] + b"</osm>", "none of their nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_map_that_cannot_be_used_gets_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path, content)
    assert str(error.value).startswith(str(tmp_path / "map"))


@pytest.mark.parametrize("name", ["a.geojson", "a.osm", "a.osm.pbf"])
@pytest.mark.parametrize(("limit", "cause"), [("MAX_POINTS", "2 points"), ("MAX_LINES", "2 lines")])
def test_too_many_points_or_lines_are_refused(tmp_path, monkeypatch, name, limit, cause):
    monkeypatch.setattr(lines, limit, 2)
    with pytest.raises(InputError, match=f"more than {cause}, the limit"):
        read_map(write_map(tmp_path, TRACKS, name))


def test_a_file_that_is_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(json_file, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacked, it is above the limit of 1 MiB"):
        read(tmp_path, gzip.compress(b"<osm>" + b" " * 2**21))
    monkeypatch.setattr(reader, "MAX_PBF_BYTES", 100)
    with pytest.raises(InputError, match="for PBF; cut out the railways"):
        read_map(write_map(tmp_path, TRACKS, "a.osm.pbf"))


def test_a_pbf_is_checked_before_libosmium_reads_it(tmp_path, monkeypatch):
    """A zero byte in a tag would crash it."""
    content = write_map(tmp_path, TRACKS, "unpacked.osm.pbf").read_bytes()
    with pytest.raises(InputError, match="a tag has a zero byte"):
        read(tmp_path, content.replace(b"siding", b"si\0ing"))
    with pytest.raises(InputError, match="not a valid OpenStreetMap file: it is cut off"):
        read(tmp_path, content[:-5])
    monkeypatch.setattr(pbf_check, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacked, it is above the limit"):
        read_map(write_map(tmp_path, TRACKS, "a.osm.pbf"))


def test_lines_that_are_heaped_up_are_refused(tmp_path):
    found, _ = read_map(write_map(tmp_path, [track(0, 1)] * 1001))
    with pytest.raises(InputError, match="more than 1,000 lines end within 100 m"):
        TrackLayout(found, Plane(found.points))


@pytest.mark.parametrize("name", ["a.geojson", "a.geojson.gz", "a.osm", "unpacked.osm.pbf"])
def test_a_damaged_map_is_read_or_refused(tmp_path, name):
    content, draw, refused = write_map(tmp_path, TRACKS, name).read_bytes(), random.Random(1), 0
    for _ in range(60):
        try:
            found, _ = read(tmp_path, flipped(content, draw))
            TrackLayout(found, Plane(found.points))
        except InputError:
            refused += 1
    assert refused > 30
