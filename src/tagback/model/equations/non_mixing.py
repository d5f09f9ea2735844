"""An input for sensitivity analysis: fish that are taken as mixed are, in their first step, fished at another rate."""

import numpy as np
import pandas as pd

from tagback.autodiff import Expr
from tagback.model.layout.layout import Layout
from tagback.model.parameters.parameter import Parameter

NON_MIXING = "non-mixing"  # the input's name. It holds the share by which that rate is higher


def assumes_mixing(parameter: Parameter) -> bool:
    """Whether it is a rate of fishing that is the same however long ago the fish were tagged."""
    return parameter.name in ("F", "f") and not {"new", "elapsed"} & set(parameter.columns)


def with_non_mixing(values: list[Expr], parameter: Parameter, rows: pd.DataFrame, layout: Layout) -> list[Expr]:
    """A parameter's values at these design rows, with the input in them if it is `changeable`."""
    tape = parameter.values.tape
    if NON_MIXING not in tape.changeable or not assumes_mixing(parameter):
        return values
    step = rows["_step"].fillna(-1).to_numpy(np.int64)  # untagged fish have none
    just_mixed = layout.just_mixed[step] & (step >= 0)
    factor = 1 + tape.input(NON_MIXING, np.zeros(1)).repeated(len(rows)) * just_mixed.astype(float)
    return [value * factor for value in values]
