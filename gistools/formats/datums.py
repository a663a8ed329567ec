"""Coordinate systems whose datum is missing, as in many old `.prj` and MapInfo files."""

from __future__ import annotations

from functools import lru_cache
from os import PathLike

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gistools.language import tr
from gistools.progress import log

# In France each of these ellipsoids, known by its semi-major axis, served one datum.
_CLARKE_1880_IGN, _INTERNATIONAL_1924, _GRS_80 = 6_378_249, 6_378_388, 6_378_137
_NTF, _NTF_PARIS, _ED50 = 4275, 4807, 4230
_PARIS = 0.0407923  # radians east of Greenwich


def with_datum(crs: CRS, file: str | PathLike[str] | None) -> CRS:
    """The system with the datum that its ellipsoid implies. Without one PROJ silently shifts nothing."""
    repaired = _announced(crs.to_wkt(), str(file))
    return CRS(repaired) if repaired else crs


@lru_cache(maxsize=256)  # so that a file is warned of once
def _announced(wkt: str, file: str) -> str | None:
    repaired = _repaired(wkt)
    if repaired is None:
        log.warning(
            tr(
                "{file}: the datum of its coordinate system is unknown, so positions may be off by 200 m or "
                "more. Give the system's EPSG code with --crs, or with crs in a recipe.",
                file=file,
            ),
        )
    elif repaired:
        log.warning(
            tr(
                "{file}: its coordinate system gives no usable datum; from its ellipsoid, it is read as "
                "{name}.",
                file=file,
                name=CRS(repaired).geodetic_crs.name,  # type: ignore[union-attr]
            )
        )
    return repaired


@lru_cache(maxsize=32)
def _repaired(wkt: str) -> str | None:
    """The repaired system; an empty text if it is sound, None if it cannot be repaired."""
    crs = CRS(wkt)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    shifted = crs.is_bound and any(crs.coordinate_operation.towgs84)  # type: ignore[union-attr]
    crs = (crs.is_bound and crs.source_crs) or crs
    if shifted or not (crs.ellipsoid and crs.prime_meridian):
        return ""
    axis = round(crs.ellipsoid.semi_major_metre)
    if axis == _GRS_80 or _has_shift(crs):
        return crs.to_wkt() if axis != _GRS_80 and CRS(wkt).is_bound else ""
    meridian = crs.prime_meridian.longitude * float(crs.prime_meridian.unit_conversion_factor)
    # Some programs write Paris in degrees under a unit of grads, or the reverse.
    paris = 0.89 < meridian / _PARIS < 1.12
    known = {
        (_CLARKE_1880_IGN, True): _NTF_PARIS,
        (_CLARKE_1880_IGN, False): _NTF,
        (_INTERNATIONAL_1924, False): _ED50,
    }
    if (meridian and not paris) or (axis, paris) not in known:
        return None
    described, geographic = crs.to_json_dict(), CRS(known[axis, paris]).to_json_dict()
    described.pop("id", None)
    if crs.is_projected:
        described["base_crs"] = geographic
    else:
        described |= {"name": geographic["name"], "datum": geographic["datum"]}
    return CRS.from_json_dict(described).to_wkt()


def _has_shift(crs: CRS) -> bool:
    try:
        Transformer.from_crs(crs, 4326, allow_ballpark=False)
    except ProjError:
        return False
    return True
