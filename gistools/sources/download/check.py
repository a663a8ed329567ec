"""`fetch --check`: one small request to each address, and what to do about those that fail."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from gistools.language import tr
from gistools.sources.download.datasets import Route
from gistools.sources.download.http import Busy, Client, DownloadError, Refused, Unreachable
from gistools.sources.download.job import Job
from gistools.sources.download.plan import Plan
from gistools.sources.download.services import SERVICES

TIMEOUTS_S = (5, 15)
USABLE = ("ok", "redirected")


class Finding(NamedTuple):
    source: str
    status: str  # ok, redirected, moved, refused, busy or unreachable
    url: str
    advice: str = ""


def check_addresses(plans: list[Plan]) -> list[Finding]:
    """Hosts are asked side by side, and each of them one request at a time."""
    asked = [(plan, route) for plan in plans if plan.wanted and plan.parts for route in plan.routes]
    hosts = [urlsplit(route.url).netloc for _, route in asked]

    def visit(host: str) -> dict[int, Finding]:
        client = Client(tries=1, timeouts=TIMEOUTS_S)
        with client.session:
            return {at: _try(client, *asked[at]) for at, each in enumerate(hosts) if each == host}

    with ThreadPoolExecutor(max(len(set(hosts)), 1)) as pool:
        found = {at: each for visited in pool.map(visit, set(hosts)) for at, each in visited.items()}
    working = {finding.source for finding in found.values() if finding.status in USABLE}
    return [
        finding._replace(advice=tr("Nothing to do: another address of this source works."))
        if finding.source in working and finding.status not in USABLE
        else finding
        for _, finding in sorted(found.items())
    ]


def _try(client: Client, plan: Plan, route: Route) -> Finding:
    job = Job(client, plan.area, plan.parts_of(route)[0], route, Path(), Path(), "", refresh=False)
    client.moved_to = None
    try:
        SERVICES[route.service].check(job)
    except DownloadError as error:
        reason = error.__cause__ if isinstance(error.__cause__, Busy | Unreachable) else error
        if isinstance(reason, Unreachable):
            status, cure = "unreachable", tr("Check your connection and proxy.")
        elif isinstance(reason, Busy):
            status, cure = "busy", tr("Try again later.")
        elif isinstance(reason, Refused):
            status, cure = (
                "refused",
                tr("If a browser opens it, ask for the site to be allowed on your network."),
            )
        else:
            status = "moved"
            cure = tr(
                "Look for {name} ({publisher}) on its publisher's site, and give the new address with --url "
                "{key}=ADDRESS.",
                name=tr(plan.dataset.name),
                publisher=plan.dataset.publisher,
                key=plan.key,
            )
        return Finding(plan.key, status, route.url, f"{reason}. {cure}")
    if client.moved_to:
        advice = tr("It now leads to {moved_to}, which fetch follows.", moved_to=client.moved_to)
        return Finding(plan.key, "redirected", route.url, advice)
    return Finding(plan.key, "ok", route.url)
