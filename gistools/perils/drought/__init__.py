"""Drought (clay shrink-swell): its score, indices, rules of recognition and costs."""

from gistools.perils.declaration import Peril

PERIL = Peril(
    name="drought",
    scorer="gistools.perils.drought.score:score_drought",
    rates={"drought_rate": "SSD"},
    unscored_flags=("outside:communes", "position:commune", "position:postcode", "outside:clay"),
    recognition_probability="drought_probability",
    projector="gistools.perils.drought.projection:loss_factor",
    order=20,
)
