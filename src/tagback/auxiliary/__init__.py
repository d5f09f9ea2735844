"""Reporting rates and tag shedding from side experiments."""

from tagback.auxiliary.reporting.creel import reporting_from_creel
from tagback.auxiliary.reporting.mixing import mixing_test
from tagback.auxiliary.reporting.observers import reporting_from_observers
from tagback.auxiliary.reporting.planted import reporting_from_planted
from tagback.auxiliary.reporting.reward import reporting_from_rewards
from tagback.auxiliary.reporting.seeding.seasons import reporting_from_seeding
from tagback.auxiliary.result import SideResult
from tagback.auxiliary.shedding.dependence import dependent_shedding_test
from tagback.auxiliary.shedding.double_tags import shedding_from_double_tags
from tagback.auxiliary.shedding.over_time import shedding_over_time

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
