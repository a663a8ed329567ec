import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from gistools.errors import InputError
from gistools.portfolio.lambert import to_lambert93
from gistools.portfolio.reader import ReadOptions
from gistools.portfolio.sites import detect_layout, read_sites


def sites_of(columns, **options):
    frame = columns if isinstance(columns, pd.DataFrame) else pd.DataFrame(columns)
    return read_sites(frame, detect_layout(frame, ReadOptions(**options), "p.csv"))


def in_paris(columns, **options):
    return sites_of(pd.DataFrame(columns).assign(lon=2.35, lat=48.85), **options)


def flags(sites):
    return list(sites.flags.joined(sort=True))


def test_the_projection_agrees_with_proj_within_a_micrometre():
    lon, lat = np.random.default_rng(0).uniform([-6, 41], [10, 52], (2000, 2)).T
    expected = Transformer.from_crs(4326, 2154, always_xy=True).transform(lon, lat)
    np.testing.assert_allclose(to_lambert93(lon, lat), expected, rtol=0, atol=1e-6)


def test_swapped_coordinates_are_flagged_not_placed():
    sites = sites_of({"lon": [2.35, 48.85, 6_861_000], "lat": [48.85, 2.35, 652_000]})
    assert (sites.x[0], sites.y[0]) == pytest.approx((652_000, 6_861_000), abs=1000)
    assert flags(sites) == ["", "swapped_xy", "swapped_xy"]
    assert np.isnan(sites.x[1:]).all() and sites.geometry().present.tolist() == [True, False, False]


def test_blank_and_zero_are_no_position_but_greenwich_is_one():
    sites = sites_of({"lon": ["", "0", "0", "2", "near", "2.35"], "lat": ["", "0", "47", None, "48", "4885"]})
    assert flags(sites) == ["no_position"] * 2 + ["", "no_position"] + ["no_position;unreadable:position"] * 2
    assert np.isfinite(sites.x).tolist() == [False, False, True, False, False, False]


def test_a_site_overseas_keeps_its_point_but_gets_no_lambert_position():
    sites = sites_of({"lon": [55.45, -61.5], "lat": [-20.88, 16.2]})
    assert flags(sites) == ["outside:france"] * 2 and np.isnan(sites.x).all()
    assert sites.geometry().x.tolist() == [55.45, -61.5]


def test_a_polygon_is_taken_at_a_point_inside_it():
    courtyard = shapely.box(0, 0, 30, 30).difference(shapely.box(5, 5, 25, 25))
    bow_tie = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])
    shapes = gpd.GeoSeries([courtyard, bow_tie, shapely.Polygon(), None], crs=2154).translate(
        650_000, 6_860_000
    )
    sites = sites_of(gpd.GeoDataFrame({"n": range(4)}, geometry=shapes))
    assert shapely.contains_xy(shapes[:2].make_valid(), sites.x[:2], sites.y[:2]).all()
    assert flags(sites) == ["", "", "no_position", "no_position"]
    assert list(sites.table) == ["n"] and sites.geometry().shapes()[0] == shapes[0]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"adresse": ["a"]}, {}, "no column holds coordinates.*'adresse'.*--x and --y.*geocode"),
        ({"lon_a": [2], "lat_a": [48], "lon_b": [3], "lat_b": [47]}, {}, "several columns.*--x and --y"),
        ({"x": [601_000], "y": [2_428_000]}, {}, "neither degrees nor Lambert-93.*--crs"),
        ({"x": [261_600], "y": [6_249_400]}, {}, "neither degrees nor Lambert-93.*EPSG:3857"),
        ({"x": [2.35], "y": [48.85]}, {"crs": "EPSG:2154"}, "not in France in EPSG:2154"),
        ({"x": [2], "y": [48]}, {"crs": "nonsense"}, "--crs: 'nonsense' is not a known"),
        ({"x": ["yes"], "y": ["no"]}, {}, "are not coordinates"),
        ({"x": [2], "y": [48]}, {"x": "a", "y": "y"}, "no column 'a'.*--x one of 'x', 'y'"),
        ({"x": [2], "y": [48]}, {"x": "x"}, "--y"),
        ({"x": [2], "y": [48], "TIV": [1], "Valeur assurée": [2]}, {}, "'TIV', 'Valeur assurée'.*--value"),
        ({"x": [2], "y": [48], "tiv": ["250,000"]}, {}, "'250,000'.*--decimal"),
        ({"x": [2], "y": [48], "a": ["text"]}, {"value": "a"}, "holds no number"),
    ],
)
def test_an_ambiguous_table_is_refused_with_the_option_that_settles_it(columns, options, message):
    with pytest.raises(InputError, match=message):
        sites_of(columns, **options)


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"tiv": ["250,000"], "x": ["2.35"], "y": ["48.85"]}, {}, 250_000),
        ({"tiv": ["250.000"], "x": ["2,35"], "y": ["48,853"]}, {}, 250_000),
        ({"tiv": ["250,000"], "x": [2], "y": [48]}, {"decimal": ","}, 250),
        ({"tiv": ["250,000"], "x": [2], "y": [48]}, {"decimal": "."}, 250_000),
        ({"tiv": [5], "x": ["652,306"], "y": ["6,861,868"]}, {}, 5),
        ({"Capitaux assurés (k€)": [250], "x": [2], "y": [48]}, {}, 250_000),
        ({"Somme assurée 2024": [250], "montant": [1], "x": [2], "y": [48]}, {}, 250),
        ({"tiv": [1], "Prix": [2], "x": [2], "y": [48]}, {"value": "prix"}, 2),
    ],
)
def test_sums_insured(columns, options, expected):
    sites = sites_of(columns, **options)
    assert sites.attributes.sum_insured.tolist() == [expected] and flags(sites) == [""]


def test_an_unreadable_value_flags_its_row_only():
    sites = in_paris({"sum_insured": ["10", "see note", "-5", None], "bi_share": [0.1, 0, 0, 7]})
    np.testing.assert_equal(sites.attributes.sum_insured.to_numpy(), [10, np.nan, np.nan, np.nan])
    assert flags(sites) == ["", "unreadable:sum_insured", "unreadable:sum_insured", "unreadable:bi_share"]


@pytest.mark.parametrize(
    "columns", [{"Part contenu (%)": [20]}, {"Part contenu (%)": [0.2]}, {"part_contenu": ["20 %"]}]
)
def test_shares_in_per_cent(columns):
    assert in_paris(columns).attributes.contents_share.tolist() == [0.2]


def test_oed_columns():
    sites = in_paris(
        {
            "BuildingTIV": [600, 100, 0],
            "ContentsTIV": [200, None, 0],
            "OtherTIV": [100, 0, 0],
            "BITIV": [100, 0, 0],
            "BuildingType": [0, 2, 0],
            "OccupancyCode": [1051, 1104, 1000],
            "NumberOfStoreys": [2, -1, 0],
            "AddressMatch": [2, 7, 8],
            "LocCurrency": ["EUR", "GBP", None],
            "GeogScheme1": "INSEE",
            "GeogName1": "75101",
        }
    )
    expected = [[1000, 0.2, 0.1, 1], [100, 0, 0, np.nan], [0, np.nan, np.nan, np.nan]]
    np.testing.assert_equal(
        sites.attributes[["sum_insured", "contents_share", "bi_share", "floors"]].values, expected
    )
    assert sites.attributes.building_type.tolist()[:2] == ["house", "commercial"]
    assert pd.isna(sites.attributes.building_type[2])
    assert flags(sites) == ["", "not_euros;position:postcode", "position:commune"]
    assert sites.commune_code[0] == "75056"


def test_building_types_in_words():
    types = ["MAISON individuelle", "Appartements", "Maison de retraite", "Bâtiment agricole", "yacht"]
    found = in_paris({"Type de bien": types}).attributes.building_type
    assert found.astype("str").fillna("").tolist() == ["house", "flat", "other", "agricultural", ""]
    assert "building_type" not in in_paris({"type": ["new", "renewal", "house"]}).attributes


def test_the_geocoders_position_and_precision_win():
    precision = ["housenumber", "street", "locality", "postcode", "municipality", None]
    sites = sites_of(
        {"lon": 9, "lat": 9, "longitude": 2.35, "latitude": 48.85, "geocode_precision": precision}
    )
    assert flags(sites) == ["", *["position:street"] * 2, "position:postcode", "position:commune", ""]


def test_a_doubtful_match_is_flagged():
    assert flags(in_paris({"geocode_score": ["0.95", "0,7", None]})) == ["", "position:doubtful", ""]


def test_a_table_without_positions_can_be_read_on_request():
    frame = pd.DataFrame({"tiv": [5.0], "twi": [9.0]})
    sites = read_sites(frame, detect_layout(frame, need_position=False))
    assert sites.geometry() is None and flags(sites) == [""] and sites.attributes.sum_insured[0] == 5


def test_other_coordinates_fill_a_gap_only_if_they_are_the_same_places():
    columns = {"lon": [3, None], "lat": [46.5, None], "y": [6_600_000] * 2}
    assert sites_of({**columns, "x": [700_000, 701_000]}).x[1] == 701_000
    assert flags(sites_of({**columns, "x": [800_000, 701_000]})) == ["", "no_position"]
