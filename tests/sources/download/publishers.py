"""The publishers' services on a loopback server, with a generated valley of 2 km in Val-d'Oise."""

import copy
import gzip
import io
import json
import tarfile
import tomllib
import zipfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import py7zr
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import from_bounds, from_origin

from gistools import catalogue
from gistools.sources.download import eea
from tests.sources.download import mapserver, openstreetmap
from tests.sources.download.server import Answer

WEST, SOUTH, SIDE = 630_000, 6_880_000, 2000
RIVER_X = WEST + 1012.5
degrees = Transformer.from_crs(2154, 4326, always_xy=True).transform
_to_laea = Transformer.from_crs(2154, 3035, always_xy=True).transform
RIVER = [degrees(RIVER_X, y) for y in (SOUTH, SOUTH + SIDE)]
PLACES = {
    "Ouestville, Val-d'Oise, France": shapely.Polygon(
        [degrees(WEST + x, SOUTH + y) for x, y in [(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)]]
    ),
}
overpass = partial(openstreetmap.overpass, points=RIVER)

FEED = "/data.geopf.fr/telechargement/resource/BDALTI"
WFS = "/services.sandre.eaufrance.fr/geo/sandre"
OVERPASS = "/overpass-api.de/api/interpreter"
OVERPASS_STATUS = "/overpass-api.de/api/status"
NOMINATIM = "/nominatim.openstreetmap.org/search"
GEOFABRIK = "/download.geofabrik.de/europe/france/{}.osm.pbf"
CORINE_EDITION = "CLC_1-0__TIF_WGS84G_FXX_2018-01-01"
CORINE = f"/data.geopf.fr/telechargement/download/CORINELANDCOVER/{CORINE_EDITION}/{CORINE_EDITION}.7z"
IMPERVIOUSNESS = "/image.discomap.eea.europa.eu/arcgis/rest/services/GioLandPublic/HRL_ImperviousnessDensity_2018/ImageServer/exportImage"  # noqa: E501
RAIN = "/object.files.data.gouv.fr/meteofrance-drias/TRACC-2023/CSV_wk_032025/Indicateurs-Absolue_Centiles-Explore2-Climat_Moyenne-20ans_historical_csv.tar"  # noqa: E501
TRI = "/files.georisques.fr/di_2020/tri_2020_sig_di_{}.zip"
JRC = "/jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/CEMS-EFAS/flood_hazard/Europe_RP{}_filled_depth.tif"
DATASET = "/www.data.gouv.fr/api/1/datasets/69380f267975cac439339b63/"
GASPAR = "/files.georisques.fr/GASPAR/gaspar.zip"
CLAY = "/files.georisques.fr/argiles/2025/AleaRG_2025_{}_L93.zip"
BAN = "/adresse.data.gouv.fr/data/ban/adresses/latest/csv/adresses-{}.csv.gz"
TOPAGE = "/services.sandre.eaufrance.fr/telechargement/geo/ETH/BDTopage/2025/TronconHydrographique/TronconHydrographique_FXX-gpkg.zip"  # noqa: E501
COMMUNES = "/data.geopf.fr/telechargement/download/ADMIN-EXPRESS-COG/{0}/{0}.7z".format(
    "ADMIN-EXPRESS-COG_4-0__GPKG_LAMB93_FXX_2026-01-01"
)
MOVEMENTS = "/www.insee.fr/fr/statistiques/fichier/8740222/v_mvt_commune_2026.csv"
TILE = "BDALTIV2_25M_FXX_0625_6900_MNT_LAMB93_IGN69.asc"
DEPARTMENTS = list(catalogue.load("department_bounds"))


def edition(department, date="2020-07-30"):
    return f"BDALTIV2_2-0_25M_ASC_LAMB93-IGN69_D0{department}_{date}"


def terrain_path(department):
    return f"/data.geopf.fr/telechargement/download/BDALTI/{edition(department)}/{edition(department)}.7z"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def seven_zipped(files):
    buffer = io.BytesIO()
    with py7zr.SevenZipFile(buffer, "w", filters=[{"id": py7zr.FILTER_LZMA2, "preset": 0}]) as archive:
        for name, content in files.items():
            archive.writestr(content, name)
    return buffer.getvalue()


def saved(folder, name, fields, shapes, **settings):
    gpd.GeoDataFrame(fields, geometry=shapes, crs=2154).to_file(folder / name, **settings)
    return {file.name: file.read_bytes() for file in folder.glob(name.split(".")[0] + ".*")}


def terrain(department):
    """In Val-d'Oise, a V-shaped valley, 20 m high at its river, whose sides rise by 1 m every 20 m."""
    x = WEST + 12.5 + 25 * np.arange(80)
    heights = 20 + np.abs(x - RIVER_X) / 20 + np.zeros((80, 1))
    text = io.BytesIO()
    header = f"ncols 80\nnrows 80\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize 25\nNODATA_value -99999.00"
    np.savetxt(text, heights, "%.2f", header=header, comments="")
    nest = f"{edition(department)}/BDALTIV2/1_DONNEES_LIVRAISON_1/BDALTIV2_MNT_25M_ASC_D0{department}"
    files = {
        f"{nest}/{TILE.replace('0625', '0100')}": b"far",
        f"{nest}/{TILE.replace('MNT', 'SRC')}": b"sources",
    }
    return seven_zipped(files | ({f"{nest}/{TILE}": text.getvalue()} if department == "95" else {}))


def reaches():
    ends = np.linspace(SOUTH, SOUTH + SIDE, 6)
    return [shapely.LineString([(RIVER_X, a), (RIVER_X, b)]) for a, b in pairwise(ends)]


def files(folder):
    """The answer at each fixed address."""
    halves = [shapely.box(x, SOUTH, x + 1000, SOUTH + SIDE) for x in (WEST, WEST + 1000)]
    fields = {
        "code_insee": ["95901", "95902"],
        "nom_officiel": ["Ouestville", "Saint-Éloi-sur-Rive"],
        "code_insee_du_departement": "95",
        "population": [1200, 3400],
    }
    saved(folder, "ADE.gpkg", {"code_insee": ["95"]}, [shapely.union_all(halves)], layer="departement")
    communes = saved(folder, "ADE.gpkg", fields, halves, layer="commune")
    exposed = [halves[0], shapely.box(WEST + 1000, SOUTH, WEST + SIDE, SOUTH + 500)]
    clay = saved(folder, "AleaRG_2025_95_L93.shp", {"insee_dep": "95", "niveau": [3.0, 1.0]}, exposed)
    far = saved(
        folder,
        "AleaRG_2025_other_L93.shp",
        {"insee_dep": ["29"], "niveau": [1.0]},
        [shapely.box(150e3, 680e4, 151e3, 6801e3)],
    )
    lambx, lamby = 5800, 24490  # the 8 km cell over the valley
    x, y = (
        round(v)
        for v in Transformer.from_crs(27572, 2154, always_xy=True).transform(lambx * 100, lamby * 100)
    )
    swi = {
        f"/static/20260101/swi.{start}01-{start + 9}12.csv.gz": gzip.compress(
            b'"NUMERO";"LAMBX";"LAMBY";"DATE";"SWI_UNIF_MENS"\r\n'
            + "".join(
                f"1500;{x};{y};{year}{month:02d};{0.2 + (year * 7 + month) % 11 / 20:.3f}\r\n"
                for year in range(start, start + 10)
                for month in range(1, 13)
            ).encode()
        )
        for start in range(1960, 2020, 10)
    }
    mesh = f"#num_maille;lambx;lamby;lambx93;lamby93\r\n1500;{lambx};{lamby};{x};{y}\r\n"
    houses = [(1, RIVER_X + 50), (3, RIVER_X + 600)]
    ban = "numero;rep;nom_voie;code_postal;code_insee;nom_commune;lon;lat\n" + "".join(
        "{};;Avenue du Général Leclerc;95990;95902;Saint-Éloi-sur-Rive;{:.7f};{:.7f}\n".format(
            number, *degrees(east, SOUTH + 1000)
        )
        for number, east in houses
    )
    decrees = (
        "id_gaspar;code_commune;libelle_commune;num_risque_jo;lib_risque_jo;"
        "date_debut;date_fin;date_signature_arrete;date_publication_jo;date_modification\n"
        "INTE01;95903;Ancienne;SEC;Sécheresse;2003-07-01 12:00:00;2003-09-30 12:00:00;2004-08-25 12:00:00;2004-08-26 12:00:00;2022-05-24 11:17:06.954\n"  # noqa: E501
    ) + "".join(
        f"INTE{year};{code};Commune;ICB;Inondations et/ou Coulées de Boue;"
        + "".join(f"{year}-{day} 12:00:00;" for day in ("06-01", "06-02", "07-10", "07-12"))
        + "2025-05-24 11:17:06.954\n"
        for year, code in [(1983, 95901), (1999, 95902), (2016, 95902), (2025, 95901)]
    )
    elsewhere = openstreetmap.extract([(7.5, 48.5), (7.6, 48.6)])
    extracts = {}
    for region in catalogue.load("geofabrik_regions"):  # `latest` leads to the day's file
        dated = GEOFABRIK.format(f"{region}-261001")
        extracts[GEOFABRIK.format(f"{region}-latest")] = Answer(status=302, headers={"Location": dated})
        extracts[dated] = openstreetmap.extract(RIVER) if region == "ile-de-france" else elsewhere
    return {
        **extracts,
        WFS: mapserver.sandre(folder, reaches()),
        CORINE: corine(),
        RAIN: rain_archive(),
        TRI.format("95"): flood_maps(folder),
        TRI.format("30"): zipped({"readme.txt": "Gard"}),
        **{JRC.format(years): depths(years) for years in (10, 20, 50, 100, 200, 500)},
        COMMUNES: seven_zipped(
            {"ADMIN-EXPRESS-COG/1_DONNEES/ADE.gpkg": communes["ADE.gpkg"], "LISEZ-MOI.txt": b"."}
        ),
        MOVEMENTS: b"MOD,DATE_EFF,TYPECOM_AV,COM_AV,TYPECOM_AP,COM_AP\n32,2019-01-01,COM,95903,COM,95902\n",
        **{
            terrain_path(code): terrain(code)
            for code in ("27", "28", "60", "75", "76", "77", "78", "91", "92", "93", "94", "95")
        },
        **{CLAY.format(code): zipped(clay if code == "95" else far) for code in DEPARTMENTS if code != "75"},
        TOPAGE: zipped(
            saved(folder, "TronconHydrographique_FXX.gpkg", {"ClasseLargeurTH": ["15_50"] * 5}, reaches())
        ),
        **swi,
        "/static/20260316/mailles-swi-20260316.csv": mesh.encode(),
        GASPAR: zipped({"catnat_gaspar_2026-10-01.csv": decrees, "pprn_gaspar.csv": "other\n"}),
        **{BAN.format(code): gzip.compress(ban.encode()) for code in ("78", "95")},
    }


def atom(entries, request):
    """One entry a page, so that a client that does not follow pages misses the last."""
    page = int(request.query.get("page", 1))
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:gpf_dl="https://data.geopf.fr/annexes/ressources/xsd/gpf_dl.xsd"'
    paging = f'gpf_dl:page="{page}" gpf_dl:pagecount="{len(entries)}"'
    return f"<feed {spaces} {paging}><entry>{entries[page - 1]}</entry></feed>".encode()


def editions(request):
    code = request.query["zone"][2:]
    names = [edition(code, "2018-01-01"), edition(code, "2025-01-01").replace("25M", "75M"), edition(code)]
    return atom([f"<title>{name}</title>" for name in names], request)


def geotiff(cells, crs, transform, **settings):
    shape = {"height": cells.shape[-2], "width": cells.shape[-1], "count": 1, "dtype": cells.dtype}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=crs, transform=transform, **shape, **settings) as file:
            file.write(cells, 1)
        return memory.read()


def corine():
    """In degrees, with indices for classes: 2 is discontinuous urban fabric (112)."""
    cells = np.full((200, 200), 2, np.int8)
    raster = geotiff(cells, "EPSG:4326", from_origin(1.95, 49.12, 0.001, 0.001), nodata=-128)
    nest = f"{CORINE_EDITION}/1_DONNEES_LIVRAISON"
    names = ("U2018_CLC2018_V2020_20u1.tif", "U2018_CHA1218_V2020_20u1.tif")
    return seven_zipped({f"{nest}/{names[0]}": raster, f"{nest}/{names[1]}": b"changes"})


def imperviousness(request):
    """ArcGIS's exportImage: 80 % within 300 m of the valley's middle, 10 % to 5 km, then undeclared 255."""
    query = request.query
    width, height = map(int, query.get("size", "400,400").split(","))
    if query.get("f") != "image" or query.get("format") != "tiff" or width > 15_000 or height > 4100:
        return b'{"error":{"code":400,"message":"Invalid or missing input parameters.","details":[]}}'
    west, south, east, north = map(float, query["bbox"].split(","))
    x, y = _to_laea(RIVER_X, SOUTH + 1000)
    cell = (east - west) / width
    distance = np.hypot(
        west + cell * (np.arange(width) + 0.5) - x, north - cell * (np.arange(height)[:, None] + 0.5) - y
    )
    cells = np.select([distance < 300, distance < 5000], [np.uint8(80), np.uint8(10)], np.uint8(255))
    return geotiff(cells, f"EPSG:{query['imageSR']}", from_bounds(west, south, east, north, width, height))


def depths(years):
    """JRC's 3" grid, in part: by the river, 1 m plus 1 cm a year of return period."""
    step, west, north = 1 / 1200, 1.0, 49.6
    cells = np.full((1200, 2400), -9999, np.float32)
    lon, lat = degrees(RIVER_X, SOUTH + 1000)
    row, column = int((north - lat) / step), int((lon - west) / step)
    cells[row - 5 : row + 6, column - 2 : column + 3] = 1 + years / 100
    storage = {"nodata": -9999, "tiled": True, "compress": "lzw"}
    return geotiff(cells, "EPSG:4326", from_origin(west, north, step, step), **storage)


def open_rain(code, period, statistic, value):
    """A member of Météo-France's open archives, laid out as the recorded ones, with the valley's cell."""
    name = f"{code}_yr_{period}_TIMEavg_GEOxy_FR-Metro_EXPLORE2-2022_MF-ADAMONT_rcp85_ENS{statistic}.csv"
    lon, lat = Transformer.from_crs(27572, 4326, always_xy=True).transform(580_000, 2_449_000)
    level = "REF" if period == "historical" else period
    return name, (
        "\n#------\n# Date d'extraction : 09/05/2025\n# Experience : TRACC-2023\n"
        "# Modele     : MEAN de l’ensemble EXPLORE2  / ADAMONT / RCP8.5\n"
        f"# Indices : \n#    {code} : un indicateur\n#     Moyenne temporelle\n#     Valeur absolue\n"
        f"# Format des enregistrements \n# Point;Latitude;Longitude;RWL;{code};\n#------   \n\n"
        f"Point;Latitude;Longitude;RWL;Value\n0;41.3614;-4.0969;{level};nan\n"
        f"14936;{lat:.4f};{lon:.4f};{level};{value}\n"
    )


def rain_archive():
    members = [("RRq99", "q50", 17.5), ("RRq99", "max", 19), ("RRq99refD", "q50", 3), ("TMm", "q50", 11)]
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for code, statistic, value in members:
            name, text = open_rain(code, "historical", statistic, value)
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return buffer.getvalue()


def flood_maps(folder):
    """A TRI over the valley, whose medium flood reaches 100 m from the river."""
    zone = shapely.box(RIVER_X - 100, SOUTH, RIVER_X + 100, SOUTH + SIDE)
    outline = shapely.box(WEST, SOUTH, WEST + SIDE, SOUTH + SIDE)
    fields = {"id_tri": ["FRH_TRI_VALLEE"], "typ_inond": "01", "scenario": "02Moy"}
    members = saved(folder, "n_tri_vallee_inondable_01_02moy_s_095.shp", fields, [zone])
    members |= saved(folder, "n_tri_vallee_tri_s_095.shp", {"id_tri": fields["id_tri"]}, [outline])
    return zipped({f"tri_2020_sig_di_95/FRH_TRI_VALLEE/{name}": data for name, data in members.items()})


def publish(server, contents, monkeypatch):
    """Serve everything, and move the catalogue's addresses to the server: https://host/x becomes /host/x."""
    resources = [
        {"url": server.url + path} for path in [*contents, "/static/notice.pdf"] if path.startswith("/static")
    ]
    server.routes |= contents | {
        FEED: editions,
        OVERPASS: overpass,
        OVERPASS_STATUS: openstreetmap.status(),
        NOMINATIM: partial(openstreetmap.nominatim, places=PLACES),
        IMPERVIOUSNESS: imperviousness,
        DATASET: json.dumps({"resources": resources}).encode(),
    }
    sources, load = copy.deepcopy(catalogue.load("sources")), catalogue.load
    for entry in sources.values():
        for route in entry.get("routes", ()):
            route |= {key: route[key].replace("https:/", server.url) for key in route if key.endswith("url")}
    monkeypatch.setattr(catalogue, "load", lambda name: sources if name == "sources" else load(name))
    # A hundredth of the cells, for speed.
    monkeypatch.setattr(eea, "SIDE_CELLS", 200)
    monkeypatch.setattr(eea, "CELL_M", 100)


def recipe():
    return tomllib.loads(Path("sources/recipe.toml").read_text("utf-8"))


def visible(folder):
    return sorted(
        path.relative_to(folder).as_posix() for path in Path(folder).rglob("[!.]*") if path.is_file()
    )
