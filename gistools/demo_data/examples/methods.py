"""Generated inputs for the weather, actuarial and department-loss examples. No figure here is real."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from gistools import catalogue
from gistools.formats.geometry import LAMBERT93, WGS84, transformer

_SOUTH_WEST = ("75", "76")  # the regions whose drought losses are generated
_YEARS = np.arange(1991, 2051)
_LAST_YEAR = 2020


def write(folder: Path) -> None:
    random = np.random.default_rng(8)
    places = _departments(folder)
    south_west = places[places["region_code"].isin(_SOUTH_WEST)]
    tables = {
        **_storm(places, random),
        **_droughts(south_west, random),
        **_pricing(places, random),
        **_triangles(random),
        "claims.csv": generated_claims(places, random),
    }
    for name, table in tables.items():
        if name.endswith(".parquet"):
            table.to_parquet(folder / name, index=False)
        else:
            table.to_csv(folder / name, index=False, sep=";" if "ynop" in name else ",")


def _departments(folder: Path) -> pd.DataFrame:
    """Write stylised outlines, drawn around the departments' true centres, and return those centres."""
    bounds = catalogue.load("department_bounds")
    table = pd.read_csv(catalogue.FOLDER / "departments.csv", dtype=str)
    table = table[table["department_code"].isin(list(bounds)) & (table["department_code"].str.len() == 2)]
    boxes = 1000.0 * np.array([bounds[code] for code in table["department_code"]])
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    land = shapely.union_all(shapely.buffer(shapely.points(centres), 65_000, quad_segs=4)).buffer(20_000, 2)
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=land, ordered=True)
    )
    to_degrees = transformer(LAMBERT93, WGS84).transform
    outlines = shapely.transform(
        shapely.intersection(cells, land.buffer(-30_000, 2)), to_degrees, interleaved=False
    )
    features = [
        {"type": "Feature", "properties": {"code": code}, "geometry": json.loads(shapely.to_geojson(outline))}
        for code, outline in zip(table["department_code"], outlines, strict=True)
    ]
    (folder / "departments.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    longitude, latitude = np.round(to_degrees(*centres.T), 4)
    return table.assign(x=centres[:, 0], y=centres[:, 1], longitude=longitude, latitude=latitude).reset_index(
        drop=True
    )


def _storm(places: pd.DataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Three days of SYNOP reports, with a storm crossing from the Atlantic on the second."""
    stations = places[::2].assign(ID=lambda table: 7000 + np.arange(len(table)))
    times = pd.date_range("2024-01-01", periods=24, freq="3h")
    track = np.exp(-(((stations["y"] - 6.55e6 - 0.3 * (stations["x"] - 4e5)) / 2e5) ** 2)).to_numpy()
    passing = np.exp(-(((np.arange(24)[:, None] - 9 - stations["x"].to_numpy() / 2.5e5) / 2.5) ** 2))
    strength = track * passing * np.exp(-(stations["x"].to_numpy() - 3e5) / 1.2e6)
    gusts = (8 + 30 * strength) * random.lognormal(0, 0.06, strength.shape)
    reports = {
        "numer_sta": np.tile(stations["ID"].map("{:05}".format), 24),
        "date": np.repeat(times.strftime("%Y%m%d%H%M%S"), len(stations)),
        "rafper": gusts.ravel().round(1),
        "rr3": (random.gamma(4, 2, strength.shape) * strength).ravel().round(1),
    }
    plain = stations[["name", "longitude", "latitude"]].assign(gust_kmh=(3.6 * gusts.max(axis=0)).round())
    return {
        "stations.csv": plain,
        "synop.202401.csv": pd.DataFrame(reports),
        "postesSynop.csv": stations[["ID", "name", "latitude", "longitude"]].set_axis(
            ["ID", "Nom", "Latitude", "Longitude"], axis=1
        ),
    }


def _droughts(places: pd.DataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """A climate that dries after 2020, seen by stations and soil cells, with its losses and yields."""
    count, codes = len(places), places["department_code"].to_numpy()
    season = -np.cos(2 * np.pi * (np.arange(12) - 0.5) / 12)
    dryness = 0.75 * random.standard_normal(len(_YEARS)) + 0.65 * random.standard_normal((count, len(_YEARS)))
    dryness += np.maximum(_YEARS - _LAST_YEAR, 0) / 45
    dry, shape = dryness[:, :, None] * (1 + season) / 2, (count, len(_YEARS), 12)
    year, month = np.tile(np.repeat(_YEARS, 12), count), np.tile(np.arange(1, 13), count * len(_YEARS))
    rows = places.loc[places.index.repeat(12 * len(_YEARS))].reset_index(drop=True)
    weather = rows[["name", "longitude", "latitude"]].assign(
        year=year,
        month=month,
        RR=(random.gamma(8, 1 / 8, shape) * (70 - 15 * season) * np.exp(-0.45 * dry)).ravel().round(1),
        TM=(13 + 8 * season + dry + random.normal(0, 0.8, shape)).ravel().round(1),
    )
    wetness = (0.62 - 0.38 * np.roll(season, 1) - 0.14 * dry).ravel()
    cells = [
        pd.DataFrame({"x": rows["x"] + east, "y": rows["y"], "date": 100 * year + month}).assign(
            swi=(wetness + random.normal(0, 0.03, len(rows))).round(3)
        )
        for east in (-8000, 0, 8000)
    ]
    swi = pd.concat(cells)
    past = _YEARS <= _LAST_YEAR
    panel = pd.MultiIndex.from_product([codes, _YEARS[past]], names=["department_code", "year"]).to_frame(
        index=False
    )
    clay, size = (np.repeat(random.uniform(*span, count), past.sum()) for span in ((0.1, 0.9), (2e4, 6e4)))
    contracts = (size * 1.01 ** (panel["year"] - _LAST_YEAR)).round()
    value = contracts * 2e5 * 1.02 ** (panel["year"] - _LAST_YEAR)
    dry_years = dryness[:, past].ravel()
    rate = 6e-4 * clay * np.maximum(dry_years - 0.3, 0) * random.gamma(10, 0.1, len(panel))
    shortfall = np.minimum(0.1 * np.maximum(dry_years, 0) * random.gamma(3, 0.4, len(panel)), 0.8)
    shortfall += random.normal(0, 0.06, len(panel))
    return {
        "monthly-stations.csv": weather[year <= _LAST_YEAR],
        "scenario-weather.parquet": weather,
        "soil-wetness.csv": swi[swi["date"] // 100 <= _LAST_YEAR],
        "scenario-swi.parquet": swi.assign(
            swi=swi["swi"] + 0.08
        ),  # a model's bias, for the command to remove
        "department-losses.csv": panel.assign(
            loss=(rate * value).round(),
            insured_value=value.round(),
            contracts=contracts,
            clay_share=clay.round(2),
        ),
        "growth.csv": pd.DataFrame(
            {"department_code": codes, "population_growth": random.uniform(-0.002, 0.006, count).round(4)}
        ),
        "yields.csv": panel.assign(**{"yield": (60 * (1 - shortfall)).round(1)}, surface=size.round()),
    }


def _pricing(places: pd.DataFrame, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    count, years = len(places), np.arange(2041, 2051)
    region = pd.factorize(places["region_code"])[0]
    risk = 3e-4 * np.exp((6.6e6 - places["y"].to_numpy()) / 4e5 + random.normal(0, 0.3, count)[region])
    risk *= random.lognormal(0, 0.4, count)
    table = places[["department_code"]].assign(contracts=random.integers(5000, 60_000, count), risk=risk)
    table = table.merge(pd.DataFrame({"year": years}), how="cross")
    table["insured_value"] = table["contracts"] * 250_000
    table["loss"] = (table["insured_value"] * table.pop("risk") * random.gamma(1, 1, len(table))).round()
    income = random.normal(22_000, 1500, count)
    incomes = [
        places[["department_code"]].assign(year=year, income=(income * grown).round())
        for year, grown in ((2010, 0.95), (2020, 1))
    ]
    return {
        "future-losses.csv": table.assign(other_cost=170, current_premium=260),
        "incomes.csv": pd.concat(incomes),
    }


def _triangles(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    origins, shares = np.arange(2011, 2021), 0.55 * 0.45 ** np.arange(10)
    counts = random.poisson(np.outer(np.linspace(8000, 12_000, 10), shares))
    paid = random.gamma(np.maximum(counts, 1) / 8, 8 * 1500 * 1.03 ** np.arange(10)[:, None]).round()
    known = np.add.outer(np.arange(10), np.arange(10)) < 10
    return {
        name: pd.DataFrame(cells.cumsum(axis=1), pd.Index(origins, name="origin"), range(1, 11))
        .where(known)
        .astype("Int64")
        .reset_index()
        for name, cells in (("triangle.csv", paid), ("claim-counts.csv", counts))
    }


def generated_claims(places: pd.DataFrame, random: np.random.Generator, events: int = 15) -> pd.DataFrame:
    """An event every ten weeks, extracted eight days after the last one began."""
    starts = pd.Timestamp("2020-01-15") + pd.to_timedelta(71 * np.arange(events), "D")
    parts = []
    for number, start in enumerate(starts):
        peril, nil_rate, mean_cost = [("storm", 0.22, 3000), ("hail", 0.15, 8000), ("flood", 0.35, 5000)][
            number % 3
        ]
        count, centre = int(random.integers(400, 1200)), places.iloc[random.integers(len(places))]
        near = np.exp(-((places["x"] - centre["x"]) ** 2 + (places["y"] - centre["y"]) ** 2) / 1.1e5**2)
        loss = start + pd.to_timedelta(random.integers(0, 2, count), "D")
        report = loss + pd.to_timedelta(random.exponential(random.uniform(9, 13), count).astype(int), "D")
        rooms = random.integers(2, 9, count)
        damage = random.gamma(2, mean_cost / 10, count) * rooms
        columns = {
            "peril": peril,
            "loss_date": loss,
            "report_date": report,
            "closed_date": report + pd.to_timedelta(random.gamma(2, 25, count).astype(int), "D"),
            "opening_reserve": (1.15 * damage * random.lognormal(0, 0.3, count)).round(-1),
            "cost": (damage * (random.random(count) > nil_rate)).round(),
            "rooms": rooms,
            "department_code": random.choice(places["department_code"], count, p=near / near.sum()),
        }
        parts.append(pd.DataFrame(columns))
    claims, today = pd.concat(parts, ignore_index=True), starts[-1] + pd.Timedelta(days=8)
    still_open = claims["closed_date"] > today
    claims["cost"] = claims["cost"].mask(still_open, claims["opening_reserve"])
    return claims.assign(closed_date=claims["closed_date"].mask(still_open))[claims["report_date"] <= today]
