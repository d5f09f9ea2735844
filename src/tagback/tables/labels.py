"""When two labels are the same label."""

import numpy as np


def label_key(label: object) -> str:
    """Ignores letter case, stray spaces and the way in which a whole number is written."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)
    return " ".join(str(label).split()).casefold()
