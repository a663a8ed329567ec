"""Degrees as people type them: `47°05'32.7''N`, `47:05:32,7`, `N 47 05.545`, `1d15m59s Ouest`, `470532N`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gistools.formats.geometry import Floats
from gistools.formats.numbers import matches

# Applied in order, they leave a sign or a letter, and up to three numbers between spaces.
_REWRITES = (
    (r"â€[™²³\x{9d}]?|â|[\s\x{a0}\x{202f}]+", " "),  # with marks that were once read in the wrong encoding
    (r"^ *(lat(itude)?|lon(g|gitude)?)[ .:=]*", ""),
    (r"[−–]", "-"),
    (r"nord|north", "n"),
    (r"ouest|west", "w"),
    (r"sud|south", "s"),
    (r"east|est", "e"),
    (r"(\d) ?m ?([\d.,]+) ?s", r"\1 \2 "),  # this s is no south
    (r"(\d)(?:\"|''|″|”|’’)(\d+)( ?[nsewo]?)$", r"\1.\2\3"),  # 32"7
    (r"(\d) ?(deg(r[eé]e?s?)?|min(utes?)?|mn|sec(ond(e?s)?)?|[dm])\.?", r"\1 "),
    (r"(\d)[o*-] ?(\d)", r"\1 \2"),
    (r"(\d)-(\d)", r"\1 \2"),
    (r"[°º˚⁰'′’‘´`\"″”“:]", " "),
    (r",", "."),
    (r"^ *(\d{1,3})(\d\d)(\d\d(?:\.\d+)?) *([nsewo]) *$", r"\1 \2 \3 \4"),
    (r"^ *([nsewo]) *(\d{1,3})(\d\d)(\d\d(?:\.\d+)?) *$", r"\1 \2 \3 \4"),
)
_NUMBER = r"\d{1,3}(?:\.\d+)?"
_ANGLE = rf"^ *[-+nsewo]? *(?P<degrees>{_NUMBER})"
_ANGLE += rf"(?: +(?P<minutes>{_NUMBER}))?(?: +(?P<seconds>{_NUMBER}))? *[nsewo]? *$"


def parse_angles(text: pa.Array) -> Floats:
    """NaN for what is not an angle, or contradicts itself."""
    text = pc.utf8_lower(text)
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, _ANGLE)
    degrees, minutes, seconds = (
        _numbers(pc.struct_field(parts, name)) for name in ("degrees", "minutes", "seconds")
    )
    negative = matches(text, r"[-swo]")
    # Only the last number may have decimals.
    wrong = (
        (minutes >= 60) | (seconds > 60) | matches(text, r"\.\d+ +\d") | (negative & matches(text, r"[+ne]"))
    )
    angle = degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600
    return np.where(wrong, np.nan, np.where(negative, -angle, angle))


def _numbers(digits: pa.Array) -> Floats:
    return pc.if_else(pc.equal(digits, ""), None, digits).cast(pa.float64()).to_numpy(zero_copy_only=False)
