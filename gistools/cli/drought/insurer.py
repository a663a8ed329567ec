from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gistools.cli.drought import _options
from gistools.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SHARE = _options.Number(0, 1)
_GROUPS = ("all", "region", "department", "commune", "size")


@click.command("insurer")
@click.argument("costs", type=_options.PATH, nargs=-1, required=True)
@click.option(
    "--houses", type=_options.PATH, required=True, help="Houses by commune; `population` for --by size."
)
@click.option(
    "--by", default="all", show_default=True, help=f"{', '.join(_GROUPS)}, or a column of --houses."
)
@_options.spans
@click.option(
    "--premium", type=_options.Number(0), default=25.0, show_default=True, help="Euros a house and year."
)
@click.option("--claims-ceded", type=_SHARE, default=0.5, show_default=True, help="CCR's share of claims.")
@click.option(
    "--premiums-ceded", type=_SHARE, default=0.0, show_default=True, help="CCR's share of premiums."
)
@click.option(
    "--stop-loss", type=_options.Number(0), help="Cap a year's kept claims at this multiple of premiums."
)
@click.option(
    "--layers", type=_options.PATH, metavar="STORE", help="For merged communes, and to map --by commune."
)
@_options.output
def command(
    costs: tuple[Path, ...],
    houses: Path,
    by: str,
    spans: tuple[range, ...],
    layers: Path | None,
    output: Path,
    **treaty: Any,
) -> None:
    """Premiums, claims, cession and loss ratio, by group of communes.

    COSTS are outputs of `gistools drought cost`, one for each rule to compare.
    """
    import pandas as pd

    from gistools.cli.drought._inputs import check_outputs, show, successors, write
    from gistools.perils.drought.insurer import Treaty, insurer_view
    from gistools.sources.houses import read_houses, under_codes
    from gistools.store.store import open_store

    store = open_store(layers) if layers else None
    check_outputs(store, [output], houses, *costs)
    rows = pd.concat(map(_read_costs, costs), ignore_index=True)
    if rows.duplicated(["rule", "commune_code", "year"]).any():
        raise InputError(costs[-1], "a rule has two costs for one commune and year", "Give each rule once.")
    communes = under_codes(read_houses(houses, None if by in _GROUPS else by), successors(store))
    communes = communes.reindex(rows["commune_code"].unique())
    communes["group"] = _groups(communes, by, houses)
    table = insurer_view(rows, communes, list(dict.fromkeys(spans)), Treaty(**treaty))
    names = {"commune": "commune_code", "department": "department_code"}
    table = table.rename(columns={"group": names.get(by, "group")})
    show(
        table[[*table.columns[:3], "premiums", "claims", "ceded_claims", "balance", "loss_ratio", "left_out"]]
    )
    write(table, output, store)


def _read_costs(path: Path) -> pd.DataFrame:
    import pandas as pd

    from gistools.areas.codes import commune_codes
    from gistools.formats.column_names import require_column
    from gistools.formats.numbers import to_numbers
    from gistools.formats.tables import read_table

    table = read_table(path).reset_index(drop=True)
    code, year, cost = (
        table[require_column(table.columns, path, name)] for name in ("commune_code", "year", "cost")
    )
    rows = pd.DataFrame(
        {
            "rule": table["rule"].astype("str") if "rule" in table else path.stem,
            "commune_code": commune_codes(code),
            "year": to_numbers(year, file=path),
            "cost": to_numbers(cost, file=path),
        }
    )
    if rows.empty or rows[["commune_code", "year"]].isna().any(axis=None):
        raise InputError(path, "a row has no commune code or no year", "Give an output of `drought cost`.")
    return rows.astype({"year": int})


def _groups(communes: pd.DataFrame, by: str, houses: Path) -> pd.Series | str:
    from gistools.areas.codes import department_codes
    from gistools.perils.drought.insurer import regions, size_classes

    codes = communes.index.to_series()
    if by == "size":
        if "population" not in communes:
            raise InputError(houses, "there is no column 'population'", "Add one, or group otherwise.")
        return size_classes(communes["population"])
    by_code = {
        "region": regions(codes, "region_name"),
        "department": department_codes(codes),
        "commune": codes,
    }
    return "all" if by == "all" else by_code[by] if by in by_code else communes["group"]
