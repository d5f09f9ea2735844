"""Reporting rates and tag shedding from side experiments."""

from tagback.auxiliary.creel import reporting_from_creel
from tagback.auxiliary.dependence import dependent_shedding_test
from tagback.auxiliary.double_tags import shedding_from_double_tags
from tagback.auxiliary.mixing import mixing_test
from tagback.auxiliary.observers import reporting_from_observers
from tagback.auxiliary.over_time import shedding_over_time
from tagback.auxiliary.planted import reporting_from_planted
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.reward import reporting_from_rewards
from tagback.auxiliary.seeding import reporting_from_seeding

__all__ = [
    "SideResult",
    "dependent_shedding_test",
    "mixing_test",
    "reporting_from_creel",
    "reporting_from_observers",
    "reporting_from_planted",
    "reporting_from_rewards",
    "reporting_from_seeding",
    "shedding_from_double_tags",
    "shedding_over_time",
]
