"""The default score against official flood zones, each area from its own DEM, and the scripts that fit it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from gistools import catalogue
from gistools.perils.flood import local_level
from scripts import fit_default_flood, flood_areas
from scripts.flood_reference import Reference, labelled
from scripts.validate_default_flood import against_claims, scored, skill


def homes_of(folder, kind):
    return lambda data: flood_areas.sold_homes(folder, data / "areas" / folder, kind)


# The least AUC, and the most sites missed and falsely alarmed. Big rivers enter these DEMs unseen.
TARGETS = {
    "val-d-oise": (flood_areas.val_d_oise, 0.965, 0.15, 0.25),
    "perigueux": (flood_areas.perigueux, 0.965, 0.15, 0.45),
    "nice": (homes_of("nice-cannes", "river"), 0.86, 0.15, 0.25),
    "toulon": (homes_of("toulon-hyeres", "river"), 0.955, 0.15, 0.25),
    "scie": (lambda data: flood_areas.scie(data, 8000)[1], 0.86, 0.35, 0.25),
    "arcachon": (homes_of("arcachon", "sea"), 0.93, 0.15, 0.25),
    "xynthia": (flood_areas.xynthia, 0.93, 0.15, 0.25),
}


@pytest.mark.parametrize("name", TARGETS)
def test_an_area_reaches_its_targets(data, tmp_path, name):
    read, auc, missed, false_alarms = TARGETS[name]
    area = read(data)
    sources = {"dem": area.dem, "rain": data / flood_areas.RAIN}
    sites = labelled(area, flood_areas.build_store(tmp_path, sources, bounds=area.box(30_000)))
    found = skill(sites)
    assert found.auc >= auc
    assert found.missed <= missed
    assert found.false_alarms <= false_alarms
    if name != "perigueux":  # where only the frequent flood is mapped
        assert 0.4 < found.probability / area.flooded.mean() < 2.5


def random_sites(count):
    random = np.random.default_rng(0)
    heights = ["site_hand_30km2_m", "site_hand_300km2_m", "valley_height_m"]
    sites = pd.DataFrame({name: random.exponential(8, count) for name in heights})
    return sites.assign(submersion_m=0.0, sea_freeboard_m=random.uniform(-4, 3, count)), random


def test_the_fit_finds_a_known_curve():
    sites, random = random_sites(20_000)
    flooded = random.random(len(sites)) < expit(-1 - 1.5 * sites["sea_freeboard_m"])
    sites = sites.assign(area="Arcachon", kind="sea", flooded=flooded, doubtful=False)
    wrong = sites.assign(area="Saint-Malo", flooded=~flooded)
    both = pd.concat([sites, wrong], ignore_index=True)
    curve = fit_default_flood.fit_exposure(Reference(both, both, both), "sea", without="Saint-Malo")["sea"]
    assert curve == pytest.approx({"intercept": -1, "low_above_sea": 1.5}, abs=0.07)


def test_the_calibration_finds_a_known_level_without_the_department_left_out():
    homes, random = random_sites(2000)
    homes = homes.assign(
        flood_frequency=random.uniform(0, 0.2, 2000),
        flood_frequency_nearby=random.uniform(0, 0.1, 2000),
        commune_population=random.uniform(500, 20_000, 2000),
        commune=np.arange(2000),
        department=(np.arange(2000) % 10).astype(str),
        inhabitants=100.0,
    )
    truth = dict(zip(["intercept", *local_level.HISTORY], [-1.5, 0.8, 0.5, -0.3], strict=True))
    shipped = catalogue.load("flood/default-fit")
    found = scored(homes, shipped | {"level": shipped["level"] | {"history": truth}})
    rate = found["fluvial_rate"] + found["pluvial_rate"] + found["coastal_rate"]
    homes["claims"] = np.where(homes["department"] == "3", 1e9, 1e7 * rate)
    with catalogue.overridden((("flood/default", "local_level.homes_mean", rate.mean()),)):
        communes = fit_default_flood.Communes.of(homes, shipped["exposure"])
        assert fit_default_flood.fit_level(communes, "history", without="3") == pytest.approx(truth, abs=0.06)


def test_the_misplaced_share_by_hand():
    table = pd.DataFrame({"department": list("abcd"), "inhabitants": 1, "claims": [1, 3, 6, np.nan]})
    assert against_claims(table, [2, 5, 3, 50]) == pytest.approx((0.5, 0.3))
