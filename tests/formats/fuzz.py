"""Damage valid portfolios at random: reading must end in rows or an `InputError`, in bounded time and memory.

`python -m tests.formats.fuzz FOLDER SEED COUNT` prints each failure, and keeps its file in the folder.
"""

import faulthandler
import io
import logging
import random
import re
import sys
import traceback
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gistools.errors import InputError
from gistools.portfolio.reader import open_portfolio
from gistools.portfolio.sites import read_sites

SECONDS, BYTES = 60, 4 << 30
TEXTS = [
    "Montants en k€\n\nSite;Position;;Capitaux;\n;Longitude;Latitude;Bâtiment;Contenu\nA;2,3;48,8;200;50\n"
    "B;1°15'59''E;47:05:32;#REF!;5\nTotal;;;200;55\n",
    "lon,lat,surface_habitable,nb_pieces,capital_mobilier,statut,Devise,nb_niveaux\n"
    "2,48,85 m²,T3,30000,loc,EUR,R+1\n",
    'wkt,TIV (USD),Franchise\n"CIRCULARSTRING(2 48,2.1 48.1,2.2 48)",$250000,380\nPOINT(2 48),1.5 million,\n',
]
TOKENS = [
    *';,\n"<>#-(',
    "",
    "k€",
    "Total",
    "999999999999",
    "1e999",
    "XFD1048576",
    "0",
    "\0",
    "TIV",
    "%",
    "٣",
    "²",
    " ",
]


def originals(folder):
    table = pd.DataFrame(
        {"lon": [2.3, 2.4], "lat": 48.8, "Bâtiment": ["#REF!", 5e5], "Contenu": ["=1+1", 2e4]}
    )
    for name in ("p.xlsx", "p.ods"):
        table.to_excel(folder / name, index=False)
    layer = gpd.GeoDataFrame({"tiv": [1e5, 2e5]}, geometry=gpd.points_from_xy([2, 3], [48, 47]), crs=4326)
    for driver in ("KML", "GeoJSON"):
        layer.to_file(folder / f"p.{driver.lower()}", driver=driver)
    saved = [(path.suffix, path.read_bytes()) for path in sorted(folder.glob("p.*"))]
    return [*saved, *((".csv", text.encode()) for text in TEXTS * 2)]


def damaged(data, chance):
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            target = chance.choice(
                [name for name in old.namelist() if re.search("sheet1|content|workbook.xml$", name)]
            )
            for name in old.namelist():
                new.writestr(name, damaged(old.read(name), chance) if name == target else old.read(name))
        return packed.getvalue()
    pieces = re.findall(r"\w+|\W", data.decode())
    for _ in range(chance.randint(1, 3)):
        pieces[chance.randrange(len(pieces))] = chance.choice(chance.choice([TOKENS, pieces]))
    return "".join(pieces[: chance.randrange(len(pieces)) if chance.random() < 0.1 else None]).encode()


def main(folder, seed, count):
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    logging.disable()
    chance, files, failures = random.Random(seed), originals(folder), 0
    for number in range(count):
        suffix, data = chance.choice(files)
        (path := folder / f"{number}{suffix}").write_bytes(damaged(data, chance))
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        try:
            portfolio = open_portfolio(path, need_position=False)
            sites = read_sites(pd.concat(portfolio.chunks(2)), portfolio.layout)
            values = sites.attributes.get("sum_insured", pd.Series()).dropna()
            assert len(sites) == portfolio.rows and values.between(0, 1e14).all()
        except InputError:
            pass
        except Exception:
            failures += 1
            print(path, traceback.format_exc(limit=-3), flush=True)
            continue
        path.unlink()
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))))
