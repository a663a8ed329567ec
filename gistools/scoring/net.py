"""From a peril's annual loss to what is left of it after policy terms.

Deductibles and limits act on each claim. Its damage is lognormal and stops at the sum insured, so the mean
payment follows from limited expected values (Klugman, Panjer and Willmot, Loss Models, chapter 8).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gistools.formats.geometry import Floats
from gistools.perils.declaration import ClaimSizes, Peril, StatutoryDeductibles
from gistools.portfolio.terms import Terms
from gistools.row_labels import RowLabels


class Net(NamedTuple):
    loss: Floats
    taken_off: dict[str, float]  # totals, in the order in which the terms apply


def mean_payment(
    sizes: ClaimSizes, value: Floats, deductible: Floats, paid_rate: Floats, limit: Floats | float = np.inf
) -> Floats:
    """The mean over claims of the least of damage - `deductible`, `paid_rate` × damage and `limit`."""
    variance = np.log1p(sizes.variation**2)
    sigma, mean = np.sqrt(variance), sizes.mean * (value / sizes.site_value) ** sizes.value_elasticity

    def limited(cap: Floats) -> Floats:
        z = (np.log(cap / mean) + variance / 2) / sigma
        return mean * ndtr(z - sigma) + cap * ndtr(-z)

    # The payment rises with the damage from `deductible` to `bend`, then by `paid_rate` of it up to `top`.
    top = np.minimum(value, np.maximum(limit + deductible, limit / paid_rate))
    at_top, at_start = limited(top), limited(np.minimum(deductible, top))
    if (paid_rate == 1).all():
        return at_top - at_start
    at_bend = limited(np.where(paid_rate < 1, np.minimum(deductible / (1 - paid_rate), top), top))
    return at_bend - at_start + paid_rate * (at_top - at_bend)


def net_loss(
    peril: Peril,
    rates: Mapping[str, Floats],
    value: Floats,
    terms: Terms,
    flags: RowLabels,
    *,
    already_net: bool,
    statutory: bool,
) -> Net:
    """`already_net`: the rates are after the statutory deductibles. `statutory` asks for these."""
    gross = sum(rates.values()) * value
    covers = {rate: terms.covered.has(peril.rates[rate]) for rate in rates}
    some = np.logical_or.reduce(list(covers.values()))
    flags.add(f"not_covered:{peril.name}", ~some)
    for rate, covered in covers.items():
        flags.add(f"not_covered:{rate}", some & ~covered & (rates[rate] > 0))
    insured = sum(rates[rate] * covers[rate] for rate in rates) * value
    under_terms = (
        sum(rates[rate] * (covers[rate] & terms.perils.has(peril.rates[rate])) for rate in rates) * value
    )
    by_law = peril.statutory_deductibles if already_net or statutory else StatutoryDeductibles()
    lawful, deducted, limited = _shares_paid(peril.claim_sizes, terms, by_law, already_net)
    rest = (insured - under_terms) * lawful
    steps = {
        "not_covered": insured,
        "deductibles": rest + under_terms * deducted,
        "limits": (kept := rest + under_terms * limited),
        "share": (net := kept * terms.share),
    }
    totals = [np.nansum(losses) for losses in (gross, *steps.values())]
    return Net(net, dict(zip(steps, (0.0 - np.diff(totals)).tolist(), strict=True)))


def _shares_paid(
    sizes: ClaimSizes, terms: Terms, by_law: StatutoryDeductibles, already_net: bool
) -> tuple[Floats, Floats, Floats]:
    """What is left of the loss after the law's deductible, then the contract's, then its limit."""
    floor = np.where(terms.business, by_law.business, by_law.home)
    rate = np.where(terms.business, 1 - by_law.business_rate, 1)
    # The contract's deductible replaces the law's when it is larger: the two never add up.
    deductible, paid_rate = np.maximum(floor, terms.deductible), np.minimum(rate, 1 - terms.deductible_rate)
    changed = (deductible > floor) | (paid_rate < rate)
    capped = np.isfinite(terms.limit) | (terms.limit_rate < 1)
    shares = np.ones((3, len(floor)))
    rows = np.flatnonzero((changed | capped | (not already_net and floor > 0)) & (terms.risk_value > 0))
    value = terms.risk_value[rows]
    with np.errstate(divide="ignore", invalid="ignore"):
        lawful = mean_payment(sizes, value, floor[rows], rate[rows])
        whole = lawful if already_net else mean_payment(sizes, value, 0 * value, np.ones_like(value))
        deducted, some = lawful.copy(), rows[changed[rows]]
        deducted[changed[rows]] = mean_payment(
            sizes, terms.risk_value[some], deductible[some], paid_rate[some]
        )
        limited, some = deducted.copy(), rows[capped[rows]]
        least = np.minimum(paid_rate[some], terms.limit_rate[some])
        limited[capped[rows]] = mean_payment(
            sizes, terms.risk_value[some], deductible[some], least, terms.limit[some]
        )
        # A site worth less than the law's deductible has no claim to take the terms off.
        shares[:, rows] = np.where(whole > 0, np.clip(np.array([lawful, deducted, limited]) / whole, 0, 1), 1)
    return shares[0], shares[1], shares[2]
