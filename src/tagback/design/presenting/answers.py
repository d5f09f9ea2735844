"""The answers of a search, in fish and money."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.design.presenting.words import ANSWERS, ITEMS, heading, in_words, meaning, percent
from tagback.design.results.tables import DesignTables
from tagback.model.places import describe
from tagback.report.text import number
from tagback.study.quantities import QUANTITIES


class AnswersInWords:
    def __init__(self, result: DesignTables) -> None:
        self.result, columns = result, list(result.precision.columns)
        self.levers = columns[1 : columns.index("parameter")]
        self.index = columns[columns.index("parameter") : columns.index("truth")]
        self.targets = result.precision[result.precision.target_cv.notna()]
        self.names = [name for name in ANSWERS if name in set(result.scenarios.scenario)]
        self.scenarios = result.scenarios.set_index("scenario").loc[self.names]

    def sentences(self) -> Iterator[str]:
        """The budget's answer comes first, and the even split is compared with whichever does."""
        budget = number(self.result.settings["budget"] or 0)
        for name in (it for it in self.names if it != "even_split"):
            opening = {
                "for_budget": f"For the budget of {budget}, the most precise programme",
                "cheapest": "The cheapest programme that meets the targets",
                "closest": "No programme in the ranges meets the targets. The closest",
            }[name]
            compared = self._against_an_even_split() * (name == self.names[0])
            yield f"{opening} {self._size(name)} {self._worst(name)}{compared}"

    def allocation(self) -> pd.DataFrame:
        """The fish in each class, with a column for each answer."""
        table = self.result.allocation
        if table.empty:
            return table
        classes = table[table.scenario == self.names[0]].iloc[:, 1:].loc[:, :"released"].iloc[:, :-1]
        fish = {ANSWERS[name]: [f"{it:,}" for it in table.released[table.scenario == name]] for name in self.names}
        return classes.assign(**fish)

    def programmes(self) -> pd.DataFrame:
        """A row for each amount, and a column for each answer."""
        table, costs = self.scenarios, self.result.costs
        columns = ["released", *self.levers, "trips", "expected_returns"]
        rows = {heading(name): table[name] for name in columns if name in table and name != "releases.times"}
        for item in costs["item"].unique() if len(costs) and costs["item"].nunique() > 1 else []:
            rows[ITEMS[item]] = costs[costs["item"] == item].set_index("scenario").cost
        rows |= {"total cost": table.cost} | {
            heading(it): table[it] for it in ("rewards_sd", "cv_ratio") if it in table
        }
        cells = {ANSWERS[name]: [number(float(row[name])) for row in rows.values()] for name in self.names}
        return pd.DataFrame({"programme": list(rows), **cells})

    def precision(self) -> pd.DataFrame:
        """A row for each target, with each answer's CV."""
        rows = self.targets.assign(_value=self._names(self.targets))
        table = rows.drop_duplicates("_value").set_index("_value")[[*self.index, "truth", "target_cv"]]
        for name in self.names:
            own = rows[rows.scenario == name].set_index("_value")
            cells = [
                f"{cv:.3f}{'*' * doubted}" if pd.notna(cv) else "none"
                for cv, doubted in zip(own.cv, own.instant_doubt.notna() & own.replicates.isna(), strict=True)
            ]
            table[ANSWERS[name]] = pd.Series(cells, own.index)
        return in_words(table.reset_index(drop=True))

    def robustness(self) -> pd.DataFrame:
        table = self.result.robustness
        changes = [
            f"{'the odds of ' * (QUANTITIES[name].link == 'logit')}{meaning(name)} × {factor:.2g}"
            for name, factor in zip(table.parameter, table.factor, strict=True)
        ]
        columns = {"if the truth is": changes, "cost": table.cost, heading("cv_ratio"): table.cv_ratio.round(2)}
        return pd.DataFrame(
            columns | {"above the best possible by": [percent(it) or "impossible" for it in table.loss]}
        )

    def _size(self, name: str) -> str:
        row = self.scenarios.to_dict("index")[name]
        levers = [it for it in self.levers if not it.startswith("releases")]
        levels = " and ".join(f"{heading(it)} {number(float(row[it]))}" for it in levers)
        rewards = row.get("rewards", 0)
        return (
            f"is to tag {row['released']:,} fish{levels and f', with {levels},'} at a cost of {number(row['cost'])}"
            + (
                f", of which {number(rewards)} is expected in rewards (SD {number(row['rewards_sd'], 3)})."
                if rewards
                else "."
            )
        )

    def _worst(self, name: str) -> str:
        rows = self.targets[self.targets.scenario == name]
        worst = rows.iloc[[int((rows.cv / rows.target_cv).fillna(np.inf).argmax())]]
        value, cv, target = self._names(worst)[0], worst.cv.item(), worst.target_cv.item()
        if pd.isna(cv) or np.isinf(self.scenarios.cv_ratio[name]):
            return "Too many of its fits give no estimate of a target."
        return f"Its {'worst ' * (len(rows) > 1)}CV is {cv:.3f}, for {value}, against a target of {target:g}."

    def _against_an_even_split(self) -> str:
        ratio = self.scenarios.cv_ratio
        if "even_split" not in ratio or not all(0 < it < np.inf for it in (ratio["even_split"], ratio.iloc[0])):
            return ""
        gain = ratio["even_split"] / ratio.iloc[0] - 1
        how = f"a worst CV {abs(gain):.0%} {'higher' if gain > 0 else 'lower'}" if abs(gain) >= 0.005 else "the same CV"
        return f" An even split of the same money has {how}."

    def _names(self, rows: pd.DataFrame) -> list[str]:
        cells = rows[self.index].astype(object).to_dict("records")
        return [f"{cell.pop('parameter')} ({describe(cell)})".removesuffix(" ()") for cell in cells]
