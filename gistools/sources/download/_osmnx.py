"""The child process of `place`: one request in JSON on standard input, its answer on standard output."""

from __future__ import annotations

import json
import os
import sys
import threading
from typing import Any

import truststore

truststore.inject_into_ssl()  # before urllib3 is imported

import osmnx  # noqa: E402
import requests  # noqa: E402
from osmnx._errors import InsufficientResponseError  # noqa: E402
from pyproj import Transformer  # noqa: E402

from gistools.language import tr  # noqa: E402
from gistools.sources.download.http import USER_AGENT  # noqa: E402
from gistools.sources.osm import WATERWAYS  # noqa: E402


def find(name: str, url: str) -> dict[str, Any]:
    osmnx.settings.nominatim_url = url
    try:
        found = osmnx.geocode_to_gdf(name if "france" in name.lower() else f"{name}, France")
    except (InsufficientResponseError, TypeError):  # no result, or none with an outline
        return {}
    return {"label": found["display_name"].iloc[0], "bounds": found.to_crs(2154).total_bounds.tolist()}


def save_waterways(bounds: tuple[int, int, int, int], url: str, file: str) -> dict[str, Any]:
    osmnx.settings.overpass_url = url.removesuffix("/interpreter")
    box = Transformer.from_crs(2154, 4326, always_xy=True).transform_bounds(*bounds)
    try:
        found = osmnx.features_from_bbox(box, {"waterway": list(WATERWAYS)})
    except InsufficientResponseError:
        return {}
    lines = found[found.geom_type == "LineString"].filter(["waterway", "name", "width", "geometry"])
    if len(lines):
        lines.to_file(file, layer="waterways", index=False)
    return {}


def _stop_unless_whole(response: requests.Response, **_: Any) -> None:
    """osmnx takes an error page for "nothing here", and a query that timed out for a whole answer."""
    is_status = response.request.path_url.endswith("/status")
    if is_status or response.is_redirect or response.status_code in (429, 504):  # osmnx waits, and asks again
        return
    if not response.ok:
        sys.exit(f"HTTP {response.status_code}")
    try:
        content = response.json()
    except ValueError:
        sys.exit(tr("the answer is cut short or is not JSON"))
    if isinstance(content, dict) and "remark" in content:
        sys.exit(tr("Overpass reports: {names}", names=" ".join(str(content["remark"]).split())))
    if not (isinstance(content, list) if response.request.method == "GET" else "elements" in content):
        sys.exit(tr("the answer is not OpenStreetMap data"))


def main() -> None:
    (request, deadline_s), settings = json.load(sys.stdin), osmnx.settings
    orphaned = threading.Timer(deadline_s + 5, os._exit, [1])  # a parent that is killed cannot end us
    orphaned.daemon = True
    orphaned.start()
    settings.use_cache = False
    settings.doh_url_template = None  # or names that only a proxy can resolve would be sent to Google
    settings.http_user_agent = settings.http_referer = USER_AGENT
    settings.requests_kwargs = {"hooks": {"response": _stop_unless_whole}}
    try:
        answer = find(request["place"], request["url"]) if "place" in request else save_waterways(**request)
    except requests.RequestException as error:
        sys.exit(tr("no connection ({error}); behind a proxy, set HTTPS_PROXY", error=type(error).__name__))
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
