"""The rules and indices on real series. The expected cells are those of the data's own notes."""

import gistools
from gistools.perils.drought.eligibility import assess
from gistools.perils.drought.indices import spei, thornthwaite
from gistools.perils.drought.reasons import eligibility_table
from gistools.perils.drought.rules import load_rule
from gistools.perils.drought.territory import Territory
from gistools.sources.clay import read_clay_shares
from gistools.sources.monthly_weather import read_weather
from gistools.sources.source import Source
from gistools.sources.swi import read_swi
from gistools.store.families.decrees import open_drought_decisions
from tests.perils.drought.made import territory


def test_the_cells_of_2024(data):
    cube = read_swi(Source("swi", [data / "france/swi/swi.9750-9999.csv"]))
    cells = territory({str(cell): [cell] for cell in cube["mesh_cell"].to_numpy()})

    def passing(**changes):
        table = eligibility_table(assess(cells, cube, load_rule(2024, **changes), [2024]))
        return table.loc[table["eligible"], "mesh_cell"].tolist()

    assert passing(succession_rank=0) == [9761, 9762, 9787, 9797, 9814, 9815, 9825, 9826, 9835, 9846, 9855]
    assert passing(rank=0) == [9753, 9754, 9755, 9761, 9762, 9763, 9787, 9788]
    assert len(passing()) == 16


def test_the_2019_rule_agrees_with_the_real_decisions(national):
    table = gistools.drought_backtest(national, 2019, "2018-2021")
    counts = table.value_counts(["decision", "weather_met"]).sort_index()
    # Recognised, then refused; not met, then met. They agree in 96.5 % of 4,697.
    assert counts.tolist() == [58, 2994, 1538, 107]
    assert not table["eligible"].any()  # there is no clay
    loches = gistools.drought_eligibility(national, 2019, 2018).query("commune_code == '37132'")
    assert loches["weather_met"].tolist() == [False, False, False, True]
    assert loches["reason"].iloc[-1].startswith("abnormal month: cell 4507, rank 1 of 50 for October")


def test_a_table_without_the_low_share_refuses_no_commune(national, data):
    shares = read_clay_shares(
        Source("clay", list(data.glob("france/clay/clay-shares*")), field="pct_moyen_fort_2020")
    )
    places = Territory(shares)
    met, failed = places.has_clay(load_rule(2019))
    decisions = open_drought_decisions(national).query("recognised and start >= '2018'")
    assert decisions["commune_code"].isin(places.codes[~met]).sum() > 400  # they have low exposure
    assert met.tolist() == (shares["commune_clay_share"] >= 0.03).tolist()
    assert not failed.any()


def test_the_summer_of_2003_is_toulouses_driest(data):
    weather = read_weather(data / "france/rain/MENS_departement_31_periode_1950-2023.csv.gz")
    station = weather.isel(place=(weather["name"] == "TOULOUSE-BLAGNAC").data)
    pet = thornthwaite(station["temperature"], station["latitude"])
    august = spei(station["precipitation"], pet)[0].to_series()[7::12]
    assert august[:"2020"].idxmin().year == 2003
    assert august["2022"].item() < -1.5
