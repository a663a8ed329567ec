"""Flood: its score, fitting, validation and projection."""

from gistools.perils.declaration import Peril

PERIL = Peril(
    name="flood",
    scorer="gistools.perils.flood.score:score_flood",
    rates={"fluvial_rate": "ORF", "pluvial_rate": "OSF", "coastal_rate": "WSS"},
    optional_rates=("coastal_rate",),
    needs_exact_position=True,
    unscored_flags=("position:commune", "position:postcode", "outside:dem", "outside:osm", "outside:topage"),
    uncalibrated_flags=("uncalibrated:depth_damage", "uncalibrated:zone_minimum"),
    model_loader="gistools.perils.flood.score:load_flood_model",
    has_hazard_map=True,
    order=10,
)
