"""Labels on rows, such as flags and drivers, kept as masks so that millions of rows cost little."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:  # pandas is slow to import, and a terrain build does without
    import pandas as pd


class RowLabels:
    """Which of `rows` rows bear which labels. Labels keep the order in which they were first added."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.masks: dict[str, NDArray[np.bool_]] = {}

    def add(self, label: str, where: ArrayLike = True) -> None:
        mask = np.broadcast_to(np.asarray(where, dtype=bool), (self.rows,))
        if mask.any():
            self.masks[label] = self[label] | mask

    def update(self, other: RowLabels, where: ArrayLike = True) -> None:
        for label, mask in other.masks.items():
            self.add(label, mask & np.asarray(where))

    def any_of(self, labels: Iterable[str]) -> NDArray[np.bool_]:
        return np.logical_or.reduce([self[label] for label in labels])

    def __getitem__(self, label: str) -> NDArray[np.bool_]:
        return self.masks[label] if label in self.masks else np.zeros(self.rows, dtype=bool)

    def joined(self, separator: str = ";", *, sort: bool = False) -> pd.Categorical:
        """Each row's labels as one text, empty where it has none."""
        import pandas as pd

        labels = sorted(self.masks) if sort else list(self.masks)
        codes = np.zeros(self.rows, dtype=np.int64)
        texts = [""]
        for start in range(0, len(labels), 16):
            group = labels[start : start + 16]
            bits = np.zeros(self.rows, dtype=np.uint16)
            for bit, label in enumerate(group):
                bits |= self.masks[label] * np.uint16(1 << bit)
            codes, keys = pd.factorize(codes << 16 | bits)
            texts = [_text(texts[key >> 16], group, key, separator) for key in keys.tolist()]
        return pd.Categorical.from_codes(codes, pd.Index(texts, dtype="str"), validate=False)

    @classmethod
    def parse(cls, joined: pd.Series, separator: str = ";") -> RowLabels:
        """The reverse of `joined`."""
        import pandas as pd

        found = cls(len(joined))
        codes, texts = pd.factorize(joined.astype("str").fillna(""))
        sets = [[part.strip() for part in text.split(separator) if part.strip()] for text in texts]
        for label in dict.fromkeys(label for labels in sets for label in labels):
            found.add(label, np.array([label in labels for labels in sets])[codes])
        return found


def _text(earlier: str, group: list[str], bits: int, separator: str) -> str:
    present = [label for bit, label in enumerate(group) if bits >> bit & 1]
    return separator.join([earlier, *present] if earlier else present)
