"""Flood and drought exposure of French insurance portfolios, site by site.

`__init__.pyi` lists the public API. Each name is imported on first use, so that the command starts fast.
"""

import os

import lazy_loader

from gistools.resources import limit_library_threads

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if os.environ.get("GISTOOLS_THREADS"):  # unasked, a library leaves its host's settings alone
    limit_library_threads()
