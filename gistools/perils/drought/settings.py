"""The constants of `layers/drought/cost.toml` and `circulars.toml`, which explain them."""

from __future__ import annotations

from gistools import catalogue


class Regression(catalogue.Record, frozen=True):
    fewest_communes: int
    held_out: float
    merged_regions: dict[str, str]


class CostSettings(catalogue.Record, frozen=True):
    band_position: float
    loss_years: list[int]
    recognitions_per_period: float
    total_years: list[int]
    calibration_fewest_years: int
    size_limits: list[int]
    regimes: dict[str, dict[str, float]]
    cap: dict[str, float]
    regression: Regression


class Circular(catalogue.Record, frozen=True):
    since: int
    until: int = 2300


def cost_settings() -> CostSettings:
    return catalogue.read(CostSettings, "drought/cost")


def years_in_force(rule: str) -> range | None:
    """The years of drought to which a circular applies; None for any other rule."""
    circular = catalogue.read(dict[str, Circular], "drought/circulars").get(rule)
    return None if circular is None else range(circular.since, circular.until + 1)
