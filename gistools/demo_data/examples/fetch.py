"""An invented BAN file for the demo's valley, and addresses typed as people type them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Transformer

from gistools.store.store import open_store

# Each street with the way that someone might type it.
_STREETS = {
    "Rue de l'Église": "rue de l'eglise",
    "Avenue du Général Leclerc": "AV DU GAL LECLERC",
    "Chemin des Peupliers": "ch. des Peuplier",
    "Place Saint-Martin": "Pl St Martin, bât. B",
    "Boulevard Jean Jaurès": "bd J. Jaurès",
    "Impasse des Tisserands": "impasse des Tiserands",
}
_HOUSES = 30


def write(folder: Path) -> None:
    communes = open_store(folder.parent / "store").communes().head(8)
    streets = pd.DataFrame(
        {"nom_voie": list(_STREETS), "heading": np.arange(len(_STREETS)) * 2 * np.pi / len(_STREETS)}
    )
    ban = communes.merge(streets, how="cross").merge(
        pd.DataFrame({"numero": range(1, _HOUSES + 1)}), how="cross"
    )
    along = 20 + 12 * ban["numero"]
    x, y = ban["x"] + along * np.cos(ban["heading"]), ban["y"] + along * np.sin(ban["heading"])
    ban["lon"], ban["lat"] = Transformer.from_crs(2154, 4326, always_xy=True).transform(x, y)
    ban = ban.rename(columns={"commune_code": "code_insee", "commune_name": "nom_commune"})
    ban["code_postal"] = ban["code_insee"].str[:2] + "990"
    columns = ["numero", "nom_voie", "code_postal", "code_insee", "nom_commune", "lon", "lat"]
    ban[columns].to_csv(folder / "ban.csv", sep=";", index=False, float_format="%.6f")

    sites = ban.sample(40, random_state=1).reset_index(drop=True)
    lines = sites["numero"].astype(str) + " " + sites["nom_voie"].map(_STREETS)
    lines[:2] = ["rue de l'Eglise", "3 rue Introuvable"]
    portfolio = {
        "Contrat": [f"H{number:04d}" for number in range(1, len(sites) + 1)],
        "Adresse": lines,
        "Code postal": sites["code_postal"],
        "Ville": sites["nom_commune"].str.upper(),
        "Somme assurée": np.random.default_rng(1).integers(120, 600, len(sites)) * 1000,
    }
    pd.DataFrame(portfolio).to_csv(folder / "addresses.csv", sep=";", index=False)
