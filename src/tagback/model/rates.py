"""The instantaneous-rates model: what it expects of returns and catch, and what follows from it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.calculus import Expr, concatenate, total
from tagback.calculus.functions import exp
from tagback.errors import InputError
from tagback.model import dynamics
from tagback.model.layout import Kind, Layout, Lives
from tagback.model.parameter import Parameter, Rows
from tagback.model.places import describe
from tagback.study.settings import Settings
from tagback.study.timing import ROUNDING
from tagback.tables import Table


class RatesModel:
    def __init__(self, layout: Layout, settings: Settings, parameters: Mapping[str, Parameter]) -> None:
        self.layout, self.settings, self.parameters = layout, settings, parameters
        self.lives = {"tagged": layout.tagged} | ({"untagged": layout.untagged} if layout.untagged else {})
        self.rates = {who: self._rates(who, lives) for who, lives in self.lives.items()}

    def return_probabilities(self) -> dict[Kind, Expr]:
        lives, parameters = self.layout.tagged, self.parameters
        retention, shedding = parameters["retention"].at("releases")[lives.group], parameters["shedding"].at("tagged")
        parts = {}
        for (fishery, fate), p in dynamics.caught_with_a_tag(lives, self.rates["tagged"], retention, shedding).items():
            coverage, reporting = (
                parameters["coverage"].at("tagged", fishery),
                parameters["reporting"].at(fishery, fate),
            )
            parts[fishery, fate, True] = p * coverage
            parts[fishery, fate, False] = p * ((1 - coverage) * reporting)
        return {
            kind: total(p for part, p in parts.items() if all(k in (None, v) for k, v in zip(kind, part, strict=True)))
            for kind in self.layout.kinds
        }

    def expected_catch(self) -> Expr:
        layout, lives = self.layout, self.lives["untagged"]
        caught, row = dynamics.caught(lives, self.rates["untagged"].of_fish()), layout.row_of_catch
        shares = []
        for fishery in layout.data.fisheries:
            counted = layout.catch_of(fishery)
            split = np.flatnonzero(counted & layout.catch_is_part)
            observed = layout.catches.observed.iloc[split].to_numpy(float) if len(split) else np.zeros(0)
            coverage = self.parameters["coverage"].at("catch", fishery)
            left_out = ((1 - coverage) * observed + coverage * (1 - observed)).sum_by(split, len(row))
            shares.append(caught[fishery, "kept"][row] * (-left_out + counted.astype(float)))
        abundance = self.parameters["abundance"].at("untagged")
        return total(shares) * (abundance if self._from_each_catch else abundance[lives.group[row]])

    def derived(self) -> Iterator[Rows]:
        """S, Z and exploitation of fish that are untagged or fully mixed, and numbers at age."""
        tagged = self.layout.tagged
        places = pd.concat([lives.years for lives in self.lives.values()], ignore_index=True)
        mixed = np.ones(len(places), bool)
        mixed[: len(tagged.years)] = tagged.elapsed >= self.settings.mixing
        if mixed.any():
            index = places.loc[mixed, self._columns(places)]
            fish = [rates.of_fish() for rates in self.rates.values()]
            Z = concatenate([dynamics.total_mortality(rates) for rates in fish])[mixed]
            yield replace(Rows.derived("S", index, exp(-Z)), link="log")  # so that its interval is that of Z
            yield Rows.derived("Z", index, Z)
            taken = [dynamics.exploitation(rates) for rates in fish]
            u = {name: concatenate([u[name, "kept"] for u in taken])[mixed] for name in self.layout.data.fisheries}
            yield Rows.derived("exploitation", index, total(u.values()))
            for fishery in u if len(u) > 1 else []:
                yield Rows.derived("exploitation", index.assign(fishery=fishery), u[fishery])
        if (lives := self.layout.untagged) and not self._from_each_catch:
            abundance = self.parameters["abundance"].at("untagged")[lives.group]
            numbers = abundance * dynamics.alive(lives, self.rates["untagged"].of_fish())
            yield Rows.derived("numbers", lives.years.drop(columns="new"), numbers)

    @property
    def _from_each_catch(self) -> bool:
        return self.settings.abundance_from == "each_catch"

    def _columns(self, places: pd.DataFrame) -> list[str]:
        names = ("F", "M", "F_catch_release", "hooking_mortality", "additivity")
        columns = {column for name in names if name in self.parameters for column in self.parameters[name].columns}
        columns |= set(self.layout.data.shares.frame.columns) if self.layout.data.shares else set()
        return [column for column in places.columns if column in columns]

    def _rates(self, who: str, lives: Lives) -> dynamics.Rates:
        parameters, data = self.parameters, self.layout.data
        mixed = lives.elapsed >= (self.settings.mixing if who == "tagged" else 0)
        shares = _shares(data.shares, lives, data.fisheries) if data.shares else dict.fromkeys(data.fisheries, 1.0)
        F, killing = {}, {}
        for fishery in data.fisheries:
            rate = parameters["F"].at(who, fishery).sum_by(np.flatnonzero(mixed), len(mixed))
            if not mixed.all():
                rate += parameters["F_new"].at(who, fishery).sum_by(np.flatnonzero(~mixed), len(mixed))
            F[fishery, "kept"] = killing[fishery, "kept"] = rate * shares[fishery]
            if "released" in data.fates:
                F[fishery, "released"] = parameters["F_catch_release"].at(who, fishery)
                killing[fishery, "released"] = parameters["hooking_mortality"].at(who, fishery) * F[fishery, "released"]
        M, additivity = parameters["M"].at(who), parameters["additivity"].at(who)
        return dynamics.Rates(F, killing, M, additivity, self.settings.periods)


def _shares(table: Table, lives: Lives, fisheries: tuple[str, ...]) -> Mapping[str, Floats | float]:
    """Each fishery's share of the catch in each row; rounded shares are scaled to add up to 1."""
    keys = [column for column in ("year", "age") if column in table.frame]
    if "age" in keys and "age" not in lives.years:
        raise InputError(f"{table.name}: gives shares by age, but the releases have no ages.")
    wide = table.frame.assign(_all=0).pivot_table("share", ["_all", *keys], "fishery", fill_value=0)
    wide = wide.reindex(columns=list(fisheries), fill_value=0)
    found = lives.years[keys].assign(_all=0).join(wide.add_prefix("share "), on=["_all", *keys])
    shares = np.nan_to_num(found.iloc[:, -len(fisheries) :].to_numpy(float))
    whole = shares.sum(axis=1)
    for row in np.flatnonzero(np.abs(whole - 1) > ROUNDING * len(fisheries)):
        cell = describe(lives.years[keys].iloc[row].to_dict())
        raise InputError(
            f"{table.name}: the shares{' for ' + cell if cell else ''} add up to {whole[row]:g}, not to 1."
        )
    return dict(zip(fisheries, shares.T / whole, strict=True))
