"""Tiny maps on the plane of `tiny_feed`, with kilometres east and metres north."""

import gzip
import json


def track(*points, **tags):
    """A line through points `(km east, m north)`. A number alone lies on the axis."""
    places = [point if isinstance(point, tuple) else (point, 0) for point in points]
    return [(5 + km / 68.46, 52 + metres / 111_200) for km, metres in places], tags


def beside(start, end, metres, **tags):
    """A track that leaves the axis at `start`, runs beside it, and joins it at `end`."""
    return track(start, (start + 0.06, metres), (end - 0.06, metres), end, **tags)


def geojson(tracks):
    features = [
        {
            "type": "Feature",
            "properties": tags,
            "geometry": {"type": "LineString", "coordinates": at},
        }
        for at, tags in tracks
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def osm(tracks):
    """As an editor or Overpass writes it: with negative ids, and the ways first."""
    ids, ways = {}, []
    for number, (points, tags) in enumerate(tracks, start=1):
        nodes = "".join(f'<nd ref="{ids.setdefault(at, -1 - len(ids))}"/>' for at in points)
        tagged = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in ({"railway": "rail"} | tags).items())
        ways.append(f'<way id="{-number}">{nodes}{tagged}</way>')
    nodes = [f'<node id="{id}" lon="{lon:.7f}" lat="{lat:.7f}"/>' for (lon, lat), id in ids.items()]
    return "\n".join(['<osm version="0.6">', *ways, *nodes, "</osm>"]).encode()


def write_map(folder, tracks, name="tracks.geojson"):
    """The name's endings choose the format: `.geojson`, `.osm` or `.osm.pbf`, and `.gz`.

    A PBF whose name starts with `unpacked` has no checksums, so damage reaches its content.
    """
    path = folder / name
    content = osm(tracks) if ".osm" in name else geojson(tracks)
    if ".pbf" in name:
        import osmium

        plain = folder / "plain.osm.pbf"
        form = "pbf,pbf_compression=none" if name.startswith("unpacked") else "pbf"
        with osmium.SimpleWriter(osmium.io.File(plain, form), overwrite=True) as writer:
            for found in osmium.FileProcessor(osmium.io.FileBuffer(content, "osm")):
                writer.add(found)
        content = plain.read_bytes()
    path.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return path
