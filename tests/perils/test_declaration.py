"""A peril is declared once: the manual's toy peril reaches every output, and shared code names no peril."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from gistools import catalogue, perils
from gistools.language import translate

ROOT = Path(__file__).parents[2]
# Pictures and forms that belong to one command, or to one source of the store.
OWN_SUBJECT = {"validation_charts.py", "projection_map.py", "sources_dialog.py"}
SHARED = [
    *ROOT.glob("gistools/scoring/*.py"),
    *ROOT.glob("gistools/report/*.py"),
    *ROOT.glob("gistools/report/assets/*"),
    *ROOT.glob("qgis_plugin/**/*.py"),
    *(ROOT / "gistools/api" / name for name in ("portfolio.py", "results.py", "_probe.py")),
    ROOT / "gistools/portfolio/enrich.py",
    ROOT / "layers/wording.toml",
    ROOT / "layers/classes.toml",
    ROOT / "scripts/build_plugin.py",
]


def without_comments(file):
    text = file.read_text(encoding="utf-8")
    if file.suffix != ".py":
        return text
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree)


def test_shared_code_names_no_peril():
    words = [
        word
        for peril in perils.declared().values()
        for word in (peril.label["en"], translate(peril.label["en"], "fr"), *peril.rates)
    ]
    pattern = re.compile("|".join(words), re.IGNORECASE)
    assert pattern.search("flood_aal") and len(SHARED) > 50
    # Families of layers, and the regulation's own perils, are other subjects with similar names.
    others = re.compile(rf"{'|'.join(catalogue.families())}|^solvency_.*", re.MULTILINE)
    named = {file.name: pattern.findall(others.sub("", without_comments(file))) for file in SHARED}
    assert {name: found for name, found in named.items() if found and name not in OWN_SUBJECT} == {}


def test_declarations_import_no_heavy_library():
    script = "import sys; from gistools import perils; print(*perils.declared(), 'numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "flood drought False\n"


@pytest.mark.parametrize("peril", perils.declared().values(), ids=perils.declared())
def test_a_declaration_is_whole(peril):
    own = {f"{peril.name}_{part}" for part in ("score", "class", "aal", "aal_net")}
    assert own | set(peril.rates) <= set(catalogue.columns())
    assert len(peril.colours) == len(catalogue.classes()) and peril.claim_sizes.mean > 0
    for text in (peril.label, peril.method, peril.needs, peril.basis().source, peril.basis().check):
        assert text["en"]


def test_the_manuals_toy_peril_reaches_every_output(tmp_path):
    for folder in ("gistools", "layers", "qgis_plugin", "scripts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("LICENSE", "README.md", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / file, tmp_path)
    section = (ROOT / "docs/extending.md").read_text(encoding="utf-8").split("## Add a peril")[1]
    for name, text in re.findall(r"```\w+\n# (.+?)\n(.*?)```", section.split("\n## ")[0], re.DOTALL):
        assert (tmp_path / name).exists() == name.endswith(".po")
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with (tmp_path / name).open("a", encoding="utf-8") as file:
            file.write(f"\n{text}")
    sites = {
        "lon": [6.0, 6.1],
        "lat": 45.0,
        "elevation_m": [1800, 100],
        "clay_exposure": 1,
        "sum_insured": 1e6,
    }
    pd.DataFrame(sites).to_csv(tmp_path / "sites.csv", index=False)
    script = (
        "import gistools; from pathlib import Path; from scripts.build_plugin import build;"
        "print(gistools.score('sites.csv', output='scored.csv')); build(Path('dist'));"
        "gistools.write_report('scored.csv', 'report.html', language='fr')"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        text=True,
    )

    scored = pd.read_csv(tmp_path / "scored.csv")
    assert list(scored["frost_class"]) == ["very high", "very low"] and "drought_score" in scored
    assert list(scored["frost_aal"]) == pytest.approx([90, 5])
    assert re.search(r"Frost: scored +2 +2,000,000 +95\n", printed)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("<h2>Gel</h2>", "altitude élevée", "#54278f", "dégâts du gel"))
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.zip"))) as plugin:
        tables = {
            name: json.loads(plugin.read(f"catnat_gistools/data/{name}.json")) for name in ("fr", "drivers")
        }
    assert tables["fr"][""]["Frost"] == "Gel" and tables["drivers"]["high up"]["peril"] == "frost"
