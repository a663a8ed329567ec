from __future__ import annotations

from typing import Any

import click

import gistools
from gistools.cli import _methods as shared
from gistools.language import tr


@click.command()
@click.argument("premiums", type=shared.FILE)
@click.option("--incomes", type=shared.FILE, required=True, help="Median income by department, and year.")
@shared.income_options
@click.option(
    "--risk-limit",
    "risk_limits",
    type=float,
    multiple=True,
    help="Premium that separates two risk classes, to cross with income quartiles; repeat it for more.",
)
@shared.output_option
@shared.areas_option
@shared.map_option
def command(**options: Any) -> None:
    """Premiums as a share of median income, by department.

    PREMIUMS has department_code and premium. With current_premium, the change is given in basis points.
    """
    table = gistools.affordability(**options)
    if "classes" in table.attrs:
        shared.say(
            tr(
                "Departments by premium and income quartile (chi-squared p = {p_value:.2g}):",
                p_value=table.attrs["p_value"],
            )
        )
        shared.say(table.attrs["classes"])
    ratios = table.set_index("department_code")["premium_income_pct"]
    shared.say(
        tr(
            "Premiums take {mean:.2f} % of income on average, and at most {high:.2f} % (department "
            "{ratios}). Wrote {output}",
            mean=ratios.mean(),
            high=ratios.max(),
            ratios=ratios.idxmax(),
            output=options["output"],
        )
    )
