"""What a peril declares: its code in a `Peril`, its words and figures in `layers/<name>/peril.toml`."""

from __future__ import annotations

import pkgutil
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from gistools import catalogue

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

    from gistools.row_labels import RowLabels

Text = Mapping[str, str]  # its `en`, whose French is in layers/fr.po


@dataclass(frozen=True)
class Basis:
    """What the euros of one model stand for."""

    source: Text
    check: Text  # how far off the model was on departments left out of its fit
    years: str | None = None
    price_year: int | None = None
    deductibles: Literal["before", "after", "unknown"] = "unknown"  # the statutory ones


@dataclass(frozen=True)
class ClaimSizes:
    """A lognormal distribution of one claim's damage, before any deductible, at a site worth `site_value`.

    At other sites the mean follows the sum insured to the power `value_elasticity`.
    """

    mean: float
    variation: float  # standard deviation over mean
    site_value: float
    value_elasticity: float


@dataclass(frozen=True)
class StatutoryDeductibles:
    """In euros a claim. A business bears `business_rate` of the damage, and at least `business`."""

    home: float = 0
    business: float = 0
    business_rate: float = 0


@dataclass(frozen=True)
class Peril:
    """Functions are named as "module:function", and imported only when a portfolio is scored."""

    name: str
    # (variables, model, flags, drivers) -> `<name>_score`, the rates and other columns, or {}.
    scorer: str
    # The columns that add up to the yearly loss over the sum insured, each with the OED peril that it is.
    rates: Mapping[str, str]
    # Rates that the scorer may leave out, as when a store lacks their layer. The loss then adds the others.
    optional_rates: tuple[str, ...] = ()
    # Whether a site known only to its commune or postcode is left without a score.
    needs_exact_position: bool = False
    # The flags that explain a missing score, the likeliest cause first.
    unscored_flags: tuple[str, ...] = ()
    # The flags of a loss that does not rest on the peril's basis. Summaries say how much of the total it is.
    uncalibrated_flags: tuple[str, ...] = ()
    # (value of --model) -> the scorer's `model`. Without it, the scorer is always given None.
    model_loader: str | None = None
    # The column with the yearly chance that the site's commune is recognised. The annual loss divided by it
    # is the site's loss in a year in which a recognised event begins, however many decrees that year has.
    recognition_probability: str | None = None
    # For `project`: (variables, climate, scenario) -> future rates over today's, by climate model and site,
    # or None if `climate` lacks what it needs. That holds factors on rain, and the columns of dry-soil days.
    projector: str | None = None
    # Whether the score of a house on every cell of the terrain is drawn under the sites.
    has_hazard_map: bool = False
    order: int = 100

    def score(
        self, variables: pd.DataFrame, model: object, flags: RowLabels, drivers: RowLabels
    ) -> dict[str, NDArray[np.float64]]:
        return pkgutil.resolve_name(self.scorer)(variables, model, flags, drivers)

    def project(
        self, variables: pd.DataFrame, climate: Mapping[str, NDArray[np.float64]], scenario: str
    ) -> NDArray[np.float64] | None:
        return pkgutil.resolve_name(self.projector)(variables, climate, scenario) if self.projector else None

    def load_model(self, name_or_path: str | Path | None) -> object:
        return pkgutil.resolve_name(self.model_loader)(name_or_path) if self.model_loader else None

    def rates_in(self, columns: Container[object]) -> list[str]:
        """The rates to add up; none if one that the loss cannot do without is missing."""
        present = [rate for rate in self.rates if rate in columns]
        return present if set(self.rates) <= {*present, *self.optional_rates} else []

    @property
    def _data(self) -> dict[str, Any]:
        return catalogue.load(f"{self.name}/peril")

    @property
    def label(self) -> Text:
        return self._data["label"]

    @property
    def method(self) -> Text:
        """A paragraph for the report: what the loss covers, and what it leaves out."""
        return self._data["method"]

    @property
    def needs(self) -> Text:
        """The sources of a recipe without which there is no score."""
        return self._data["needs"]

    @property
    def colours(self) -> list[str]:
        """One for each class, from very low to very high."""
        return self._data["colours"]

    @property
    def decree_label(self) -> str | None:
        """What the peril's name starts with in a file of CatNat decrees, without capitals or accents."""
        return self._data.get("decree_label")

    @property
    def input_defaults(self) -> dict[str, dict[str, Any]]:
        """The `columns`, or else the `value`, that replace each missing variable, if the peril lists them."""
        name = f"{self.name}/input-defaults"
        return catalogue.load(name)["layers"] if (catalogue.FOLDER / f"{name}.toml").is_file() else {}

    @property
    def has_models(self) -> bool:
        return self.model_loader is not None

    @property
    def claim_sizes(self) -> ClaimSizes:
        return ClaimSizes(**self._data["claim_sizes"])

    @property
    def statutory_deductibles(self) -> StatutoryDeductibles:
        return StatutoryDeductibles(**self._data.get("statutory_deductibles", {}))

    @property
    def level(self) -> float:
        """The factor that a user's assumptions put on the rates."""
        return self._data.get("level", 1)

    @property
    def models(self) -> list[str]:
        """The names that `--model` takes besides a file's."""
        return [name for name in self._data["basis"] if name != "fitted"]

    def basis(self, model: str = "default") -> Basis:
        """`model` is one of `models`, or "fitted" for a user's file."""
        bases = self._data["basis"]
        basis = Basis(**bases[model if self.has_models and model in bases else "default"])
        return replace(basis, deductibles=self._data.get("deductibles", basis.deductibles))
