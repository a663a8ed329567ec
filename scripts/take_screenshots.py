"""Take the manual's screenshots in a real QGIS: python -m scripts.take_screenshots"""

from __future__ import annotations

import tempfile
from pathlib import Path

import openpyxl
from PIL import Image

from tests.plugin import driver

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PICTURES = {
    "en": {"panel": "qgis-flood.png", "point": "qgis-drought.png", "sites": "qgis-sites.png"},
    "fr": {"panel": "qgis-fr.png", "sites": "qgis-sites-fr.png"},
}


def write_workbook(path: Path) -> None:
    """As insurers keep them: a title, amounts in thousands, and a second sheet."""
    book = openpyxl.Workbook()
    book.active.title = "Lisez-moi"
    book.active.append(["Portefeuille fictif"])
    sheet = book.create_sheet("Sites")
    for row in (["Parc assuré"], [], ["Police", "X", "Y", "Bâtiment (k€)", "Contenu (k€)", "Franchise"]):
        sheet.append(row)
    for site in range(120):
        sheet.append(
            [f"P{site}", 550_000 + 150 * site, 6_665_000 + 70 * site, 180 + site, 40 + site % 9, 380]
        )
    book.save(path)


def main() -> None:
    for language, names in PICTURES.items():
        files = {key: IMAGES / name for key, name in names.items()}
        with tempfile.TemporaryDirectory() as folder:
            home = Path(folder)
            write_workbook(home / "parc.xlsx")
            with driver.desktop(home, driver.build_zip(home), language) as play:
                play("pictures.take", workbook=home / "parc.xlsx", **files)
        for file in files.values():
            Image.open(file).convert("RGB").save(file, optimize=True)


if __name__ == "__main__":
    main()
