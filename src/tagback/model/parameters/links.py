"""Link functions: the scales on which a formula's effects add up."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tagback.arrays import Floats
from tagback.study.quantities import Link

LINKS: tuple[Link, ...] = get_args(Link)


@np.errstate(divide="ignore", invalid="ignore")
def to_link(link: Link, values: Floats) -> Floats:
    if link == "log":
        return np.log(values)
    return np.asarray(special.logit(values)) if link == "logit" else values


@np.errstate(over="ignore")
def from_link(link: Link, values: Floats) -> Floats:
    if link == "log":
        return np.exp(values)
    return np.asarray(special.expit(values)) if link == "logit" else values


def to_links(links: NDArray[Any], values: Floats) -> Floats:
    """Each value on its own link's scale."""
    return np.select([links == link for link in LINKS], [to_link(link, values) for link in LINKS])


def from_links(links: NDArray[Any], values: Floats) -> Floats:
    return np.select([links == link for link in LINKS], [from_link(link, values) for link in LINKS])


def inverse_link_slopes(links: NDArray[Any] | Link, values: Floats) -> Floats:
    """How much each value moves for a step of 1 on its link's scale."""
    return np.where(links == "logit", values * (1 - values), np.where(links == "log", values, 1))
