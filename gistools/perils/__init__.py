"""The perils. Each is a package here whose `__init__.py` declares `PERIL`; nothing else lists them."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from gistools.perils.declaration import Peril


@cache
def declared() -> dict[str, Peril]:
    """Every peril by name, in the order of its columns. This imports no numerical library."""
    packages = [module.name for module in pkgutil.iter_modules(__path__) if module.ispkg]
    perils: list[Peril] = [importlib.import_module(f"{__name__}.{name}").PERIL for name in packages]
    return {peril.name: peril for peril in sorted(perils, key=lambda peril: (peril.order, peril.name))}
