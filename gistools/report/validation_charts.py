"""Charts of a score against observations, and of a year-loss table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter, StrMethodFormatter
from sklearn.metrics import precision_recall_curve, roc_curve

from gistools.formats.atomic import replacing
from gistools.language import noted, number, tr
from gistools.perils.flood.inputs import Floats
from gistools.perils.flood.validation.figures import OUTCOMES, Evidence, Validation, outcomes
from gistools.perils.flood.validation.year_losses import YearLosses, loss_at
from gistools.report.drawing import localise_ticks
from gistools.report.lorenz import gini, lorenz_curve
from gistools.store.store import Store

BLUE, ORANGE, GREY = "#2c7fb8", "#d95f0e", "#9ca3af"
OUTCOME_COLOURS = {
    noted("true negative"): "#e5e7eb",
    noted("false positive"): "#e69f00",
    noted("true positive"): "#0072b2",
    noted("false negative"): "#b2182b",
}
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9,
    "legend.frameon": False,
}


@contextmanager
def _panels(path: Path, title: str, count: int) -> Iterator[list[Axes]]:
    across = count if count <= 3 else (count + 1) // 2
    down = -(-count // across)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure(figsize=(max(4.2 * across, 6), 3.9 * down + 0.3), layout="constrained")
        figure.suptitle(title, x=0.01, ha="left", size=13, weight="bold")
        yield [figure.add_subplot(down, across, place + 1) for place in range(count)]
        localise_ticks(figure)
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=140)


def save_validation_charts(evidence: Evidence, found: Validation, path: Path, title: str) -> None:
    charts: list[Callable[[Axes, Evidence, Validation], None]] = [_calibration, _lorenz]
    charts = [_roc, _precision_recall, *charts] if evidence.has_both_classes else charts
    charts += [_importance] if found.importance else []
    with _panels(path, title, len(charts)) as panels:
        for axes, chart in zip(panels, charts, strict=True):
            chart(axes, evidence, found)


def save_outcome_map(
    evidence: Evidence, found: Validation, x: Floats, y: Floats, path: Path, title: str, store: Store | None
) -> None:
    """Sites as true or false positives and negatives; the misses are drawn on top."""
    import geopandas as gpd

    from gistools.report.maps import save_points

    outcome = outcomes(evidence, found.figures["cut"])
    labels = [f"{tr(name)} ({number(count, ',')})" for name, count in outcome.value_counts().items()]
    sites = gpd.GeoDataFrame(
        {tr("Outcome"): outcome.rename_categories(labels)}, geometry=gpd.points_from_xy(x, y), crs=2154
    )
    colours = {label: OUTCOME_COLOURS[name] for name, label in zip(OUTCOMES, labels, strict=True)}
    title = tr("{title}, cut at {cut:.4g}", title=title, cut=found.figures["cut"])
    save_points(sites[~np.isnan(x)], tr("Outcome"), path, title=title, store=store, colours=colours)


def _roc(axes: Axes, evidence: Evidence, found: Validation) -> None:
    false, true, _ = roc_curve(evidence.flooded, evidence.score)
    axes.plot([0, 1], [0, 1], color=GREY, ls=":", label="chance")
    axes.plot(false, true, color=BLUE, label="score")
    axes.set(xlabel=tr("Share of dry sites called flooded"), ylabel=tr("Share of flooded sites found"))
    axes.set_title(tr("ROC curve: AUC {auc:.3f}", auc=found.figures["auc"]))
    axes.legend(loc="lower right")


def _precision_recall(axes: Axes, evidence: Evidence, found: Validation) -> None:
    precision, recall, _ = precision_recall_curve(evidence.flooded, evidence.score)
    figures = found.figures
    axes.axhline(evidence.flooded.mean(), color=GREY, ls=":", label="chance")
    axes.step(recall, precision, where="post", color=BLUE, label="score")
    label = tr("cut {cut:.4g}: F1 {f1:.2f}", cut=figures["cut"], f1=figures["f1"])
    axes.plot(figures["recall"], figures["precision"], "o", color=ORANGE, label=label)
    axes.set(xlabel=tr("Recall"), ylabel=tr("Precision"), ylim=(0, 1.02))
    axes.set_title(
        tr(
            "Precision and recall: average {average_precision:.3f}",
            average_precision=figures["average_precision"],
        )
    )
    axes.legend()


def _calibration(axes: Axes, evidence: Evidence, found: Validation) -> None:
    bands, of_losses = found.calibration, evidence.loss is not None
    quantity = (
        tr("share flooded")
        if not of_losses
        else tr("yearly loss")
        if evidence.sum_insured is None
        else tr("loss rate")
    )
    comparable = (evidence.expected if of_losses else evidence.probability) is not None
    axes.plot(bands["predicted"], bands["observed"], "o-", color=BLUE, label=tr("band of sites"))
    if comparable:
        top = bands[["predicted", "observed"]].to_numpy().max()
        axes.plot([0, top], [0, top], color=GREY, ls=":", label=tr("exact"))
    axes.set(
        xlabel=tr("Predicted {quantity}", quantity=quantity) if comparable else tr("Score"),
        ylabel=tr("Observed {quantity}", quantity=quantity),
    )
    axes.ticklabel_format(scilimits=(-3, 4))
    axes.set_title(tr("Calibration"))
    axes.legend()


def _lorenz(axes: Axes, evidence: Evidence, found: Validation) -> None:
    observed = evidence.flooded.astype(float) if evidence.loss is None else evidence.loss
    curves = {
        tr("observed, ranked by the score"): (
            lorenz_curve(observed, evidence.sum_insured, evidence.score),
            BLUE,
        ),
        tr("observed, ranked perfectly"): (lorenz_curve(observed, evidence.sum_insured), GREY),
    }
    if evidence.expected is not None:
        curves[tr("expected")] = lorenz_curve(evidence.expected, evidence.sum_insured), ORANGE
    axes.plot([0, 1], [0, 1], color=GREY, ls=":")
    for name, (curve, colour) in curves.items():
        axes.plot(*curve, color=colour, label=f"{name} (Gini {number(gini(*curve), '.2f')})")
    axes.set_xlabel(
        tr("Share of sites, safest first")
        if evidence.sum_insured is None
        else tr("Share of insured value, safest first")
    )
    axes.set_ylabel(tr("Share of flooded sites") if evidence.loss is None else tr("Share of losses"))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title(tr("Lorenz curves"))
    axes.legend(loc="upper left", fontsize=8)


def _importance(axes: Axes, evidence: Evidence, found: Validation) -> None:
    names = list(found.importance)[:10][::-1]
    axes.barh(names, [found.importance[name] for name in names], color=BLUE)
    measure = "AUC" if evidence.loss is None else "Spearman"
    axes.set_xlabel(tr("Fall in {measure} when shuffled", measure=measure))
    axes.locator_params(axis="x", nbins=5)
    axes.set_title(tr("Importance"))


def save_year_loss_charts(
    losses: YearLosses, window: int, observed: float | None, path: Path, title: str
) -> None:
    years = len(losses.totals)
    with _panels(path, title, 2) as (curves, decades):
        periods = np.geomspace(1, years, 300).clip(1, years)
        curves.semilogx(
            periods, loss_at(losses.totals, periods), color=BLUE, label=tr("AEP: the year's total")
        )
        curves.semilogx(
            periods, loss_at(losses.largest, periods), color=ORANGE, label=tr("OEP: its largest event")
        )
        curves.axhline(losses.totals.mean(), color=GREY, ls=":", label=tr("average annual loss"))
        curves.set(xlabel=tr("Return period (years)"), ylabel=tr("Loss"), title=tr("Exceedance curves"))
        curves.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        curves.yaxis.set_major_formatter(EngFormatter())
        curves.legend()
        decades.hist(losses.sliding_means(window), bins=60, color=BLUE, label="modelled")
        if observed is not None:
            decades.axvline(observed, color=ORANGE, label="observed")
        decades.set(
            xlabel=tr("Mean yearly loss"),
            ylabel=tr("Runs of years"),
            title=tr("Sliding {window}-year means", window=window),
        )
        decades.xaxis.set_major_formatter(EngFormatter())
        decades.locator_params(axis="x", nbins=5)
        decades.legend()
