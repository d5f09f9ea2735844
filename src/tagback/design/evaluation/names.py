"""Short names for estimated values."""

import pandas as pd

from tagback.study.index import describe


def value_names(index: pd.DataFrame) -> list[str]:
    """Such as 'F[age 1, fishery surface]' or 'M[all]', which no swept setting can be called."""
    cells = index.astype(object).to_dict("records")
    return [f"{cell.pop('parameter')}[{describe(cell) or 'all'}]" for cell in cells]
