"""The real MapServer, which Sandre runs, as a route of the loopback server."""

import os
import shutil
import subprocess
from functools import cache
from urllib.parse import urlsplit

import geopandas as gpd

from tests.sources.download.server import Answer

PROGRAM = shutil.which("mapserv")
_MAP = """MAP
  NAME "sandre"
  EXTENT -6 41 10 52
  PROJECTION "init=epsg:4326" END
  OUTPUTFORMAT
    NAME "geojson"
    DRIVER "OGR/GEOJSON"
    MIMETYPE "application/json; subtype=geojson"
    FORMATOPTION "STORAGE=stream"
    FORMATOPTION "FORM=SIMPLE"
  END
  WEB METADATA
    "wfs_title" "Reaches"
    "wfs_onlineresource" "http://127.0.0.1/"
    "wfs_srs" "EPSG:4326 EPSG:2154"
    "wfs_enable_request" "*"
    "wfs_namespace_prefix" "sa"
    "wfs_getfeature_formatlist" "geojson"
    {settings}
  END END
  LAYER
    NAME "{name}"
    TYPE LINE
    CONNECTIONTYPE OGR
    CONNECTION "reaches.gpkg"
    PROJECTION "init=epsg:4326" END
    METADATA "gml_include_items" "all" "gml_featureid" "gid" "gml_types" "auto" END
  END
END
"""


def sandre(folder, lines, name="TronconHydrographique_FXX_Topage2026", **settings):
    """Serve these Lambert-93 reaches, stored in degrees. `settings` are MapServer's `wfs_*` metadata."""
    if not PROGRAM:
        return Answer(status=404)
    fields = {"gid": range(1, len(lines) + 1), "ClasseLargeurTH": "15_50"}
    gpd.GeoDataFrame(fields, geometry=lines, crs=2154).to_crs(4326).to_file(folder / "reaches.gpkg")
    metadata = " ".join(f'"wfs_{key}" "{value}"' for key, value in settings.items())
    (folder / "sandre.map").write_text(_MAP.format(name=name, settings=metadata))
    (folder / "mapserver.conf").write_text(f'CONFIG ENV MS_MAPFILE "{folder / "sandre.map"}" END END')
    environment = {"MAPSERVER_CONFIG_FILE": str(folder / "mapserver.conf"), "PATH": os.defpath}

    @cache
    def answer(query):
        request = environment | {"REQUEST_METHOD": "GET", "QUERY_STRING": query}
        printed = subprocess.run([PROGRAM], env=request, capture_output=True, timeout=120).stdout
        head, _, body = printed.partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines())
        return Answer(body, int(headers.pop("Status", "200")[:3]), headers, takes_ranges=False)

    return lambda request: answer(urlsplit(request.target).query)
