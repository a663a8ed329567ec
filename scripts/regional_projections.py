"""The regional table of docs/climate.md: python -m scripts.regional_projections [DATA]

One site of equal value stands at the centre of each commune, and only its rain is known.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import gistools
from gistools.areas.levels import area_names


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = {
            "communes": "communes/communes-2018-by-department.zip",
            "rain": "drias/DRIAS_2020_REFERENCE.txt.gz",
        }
        lines = [f"{key} = {json.dumps(str(data / 'france' / name))}" for key, name in sources.items()]
        (folder / "recipe.toml").write_text("\n".join(["[sources]", *lines]), encoding="utf-8")
        gistools.build(folder / "recipe.toml", folder / "store")
        gistools.open_store(folder / "store").communes()[["x", "y", "commune_code"]].to_csv(
            folder / "sites.csv", index=False
        )
        command = [
            sys.executable,
            "-m",
            "gistools",
            "project",
            "sites.csv",
            "--layers",
            "store",
            "--by",
            "region",
        ]
        climate = data / "france/drias/tracc-2023-17-models.zip"
        subprocess.run([*command, "--climate", str(climate), "-o", "regions.csv"], cwd=folder, check=True)
        table = pd.read_csv(folder / "regions.csv", dtype={"region_code": str}).query("scenario == 'GWL30'")
    table["region"] = table["region_code"].map(area_names("region"))
    changes = table.pivot(
        index="region", columns="quantile", values=["rain_q99_change_pct", "pluvial_change_pct"]
    )
    print(changes.round().astype(int).to_string())
    print(
        "Rain in all of France:",
        table.eval("rain_q99_change_pct * sites")
        .groupby(table["quantile"])
        .sum()
        .div(table["sites"].sum() / 3)
        .round()
        .to_dict(),
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data").resolve())
