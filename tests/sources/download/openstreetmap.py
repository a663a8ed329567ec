"""Geofabrik's files, Overpass and Nominatim, after the OpenStreetMap wiki's pages on each."""

import json
import re
import struct
import zlib
from itertools import pairwise
from urllib.parse import parse_qsl

import shapely


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _field(number, value):
    """Of a protocol buffer."""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def _deltas(values):
    return b"".join(_varint((b - a) << 1 ^ (b - a) >> 63) for a, b in pairwise([0, *values]))


def _block(kind, content):
    blob = _field(2, len(content)) + _field(3, zlib.compress(content))
    header = _field(1, kind) + _field(3, len(blob))
    return struct.pack(">I", len(header)) + header + blob


def extract(points):
    """A .pbf file with one river through these longitudes and latitudes."""
    ids = _deltas(range(1, len(points) + 1))
    lons, lats = (_deltas([round(value * 1e7) for value in axis]) for axis in zip(*points, strict=True))
    nodes = _field(2, _field(1, ids) + _field(8, lats) + _field(9, lons))
    way = _field(3, _field(1, 1) + _field(2, b"\1") + _field(3, b"\2") + _field(8, ids))
    words = _field(1, b"".join(_field(1, word) for word in (b"", b"waterway", b"river")))
    return (
        _block(b"OSMHeader", _field(4, b"OsmSchema-V0.6") + _field(4, b"DenseNodes"))
        + _block(b"OSMData", words + _field(2, nodes))
        + _block(b"OSMData", words + _field(2, way))
    )


def status(*slots):
    lines = ["Connected as: 2130706433", "Current time: 2026-01-01T10:00:00Z", "Announced endpoint: none"]
    running = "Currently running queries (pid, space limit, time limit, start time):\n"
    return "\n".join([*lines, "Rate limit: 2", *(slots or ["2 slots available now."]), running]).encode()


def overpass(request, points, remark=""):
    """One river, if the query's box or polygon touches it. A failed query has status 200 and a remark."""
    query = dict(parse_qsl(request.body.decode()))["data"]
    if polygon := re.search(r"poly:['\"]([-\d. ]+)", query):
        numbers = list(map(float, polygon[1].split()))
        area = shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))
    elif box := re.search(r"\(([-\d.]+),([-\d.]+),([-\d.]+),([-\d.]+)\)", query):
        area = shapely.box(*(float(box[at]) for at in (2, 1, 4, 3)))
    else:
        area = shapely.Polygon()
    nodes = dict(enumerate(points, 1)) if area.intersects(shapely.LineString(points)) else {}
    if "[out:json]" in query:
        elements = [{"type": "node", "id": n, "lat": lat, "lon": lon} for n, (lon, lat) in nodes.items()]
        way = {"type": "way", "id": 1, "nodes": list(nodes), "tags": {"waterway": "river"}}
        answer = {"version": 0.6, "elements": [*elements, way] if nodes else []}
        return json.dumps(answer | ({"remark": remark} if remark else {})).encode()
    lines = [f'<node id="{n}" lat="{lat:.7f}" lon="{lon:.7f}"/>' for n, (lon, lat) in nodes.items()]
    if nodes:
        references = "".join(f'<nd ref="{n}"/>' for n in nodes)
        lines.append(f'<way id="1">{references}<tag k="waterway" v="river"/></way>')
    if remark:
        lines.append(f"<remark> {remark} </remark>")
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6" generator="Overpass API">'
    return "\n".join([head, '<meta osm_base="2026-01-01T10:00:00Z"/>', *lines, "</osm>\n"]).encode()


def nominatim(request, places):
    """`places` gives an outline in degrees for each full name."""
    found = [
        {
            "place_id": 1,
            "osm_type": "relation",
            "osm_id": 1,
            "boundingbox": [str(outline.bounds[at]) for at in (1, 3, 0, 2)],
            "lat": str(outline.centroid.y),
            "lon": str(outline.centroid.x),
            "display_name": name,
            "class": "boundary",
            "type": "administrative",
            "importance": 0.5,
            "geojson": outline.__geo_interface__,
        }
        for name, outline in places.items()
        if name.split(",")[0] == request.query["q"].split(",")[0]
    ]
    return json.dumps(found).encode()
