"""QGIS's proxy settings, as the variables that pip, uv and the toolkit read."""

from __future__ import annotations

import os
from urllib.parse import quote

from qgis.core import QgsNetworkAccessManager, QgsSettings
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

_OUTSIDE = "https://data.geopf.fr"  # only asked of the system, whose script may choose a proxy by address


def proxy_variables() -> dict[str, str]:
    """Empty if QGIS has no HTTP proxy: the child then follows the system."""
    if not QgsSettings().value("proxy/proxyEnabled", False, type=bool):
        return {}
    host, port = _address()
    if not host:
        return {}
    user, secret = _setting("proxyUser"), _setting("proxyPassword")
    if _setting("authcfg"):  # the login is in QGIS's encrypted database
        proxy = QgsNetworkAccessManager.instance().fallbackProxy()
        user, secret = proxy.user(), proxy.password()
    login = f"{quote(user, safe='')}:{quote(secret, safe='')}@" if user else ""
    url = f"http://{login}{f'[{host}]' if ':' in host else host}{f':{port}' if port else ''}"
    direct = QgsSettings().value("proxy/noProxyUrls", []) or []
    hosts = [QUrl.fromUserInput(entry).host() for entry in ([direct] if isinstance(direct, str) else direct)]
    excepted = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), *hosts]))
    variables = {"HTTP_PROXY": url, "HTTPS_PROXY": url, "NO_PROXY": excepted}
    # Outside Windows, the lower case would win.
    return variables if os.name == "nt" else variables | {k.lower(): v for k, v in variables.items()}


def _setting(name: str) -> str:
    return QgsSettings().value(f"proxy/{name}", "", type=str)


def _address() -> tuple[str, str]:
    if _setting("proxyType") in ("HttpProxy", "HttpCachingProxy"):
        return QUrl.fromUserInput(_setting("proxyHost").strip()).host(), _setting("proxyPort").strip()
    if _setting("proxyType") in ("DefaultProxy", ""):
        for proxy in QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(_OUTSIDE)))[:1]:
            if proxy.type() == QNetworkProxy.ProxyType.HttpProxy:
                return proxy.hostName(), str(proxy.port())
    return "", ""
