"""The answers of a search, in fish and money."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.design.presenting.words import ANSWERS, ITEMS, heading, in_words, meaning, percent
from tagback.design.results.tables import DesignTables
from tagback.report.text import number
from tagback.study.index import describe
from tagback.study.quantities import QUANTITIES


class AnswersInWords:
    """The sentences and tables that give a search's answers, such as the cheapest programme that meets the targets."""

    def __init__(self, result: DesignTables) -> None:
        self.result = result
        columns = list(result.precision.columns)
        self.levers = columns[1 : columns.index("parameter")]  # the settings that the search chose
        self.index = columns[columns.index("parameter") : columns.index("truth")]
        self.targets = result.precision[result.precision.target_cv.notna()]
        self.names = [name for name in ANSWERS if name in set(result.scenarios.scenario)]
        self.scenarios = result.scenarios.set_index("scenario").loc[self.names]

    def sentences(self) -> Iterator[str]:
        """A sentence for each answer, the budget's first. The first is compared with an even split."""
        budget = number(self.result.settings["budget"] or 0)
        for name in self.names:
            if name == "even_split":
                continue
            opening = {
                "for_budget": f"For the budget of {budget}, the most precise programme",
                "cheapest": "The cheapest programme that meets the targets",
                "closest": "No programme in the ranges meets the targets. The closest",
            }[name]
            compared = self._against_an_even_split() if name == self.names[0] else ""
            yield f"{opening} {self._size(name)} {self._worst(name)}{compared}"

    def allocation(self) -> pd.DataFrame:
        """The fish in each class, with a column for each answer."""
        table = self.result.allocation
        if table.empty:
            return table
        classes = table[table.scenario == self.names[0]].iloc[:, 1:].loc[:, :"released"].iloc[:, :-1]
        fish = {
            ANSWERS[name]: [f"{count:,}" for count in table.released[table.scenario == name]] for name in self.names
        }
        return classes.assign(**fish)

    def programmes(self) -> pd.DataFrame:
        """A row for each amount, and a column for each answer."""
        table, costs = self.scenarios, self.result.costs
        columns = ["released", *self.levers, "trips", "expected_returns"]
        rows = {heading(name): table[name] for name in columns if name in table and name != "releases.times"}
        for item in costs["item"].unique() if len(costs) and costs["item"].nunique() > 1 else []:
            rows[ITEMS[item]] = costs[costs["item"] == item].set_index("scenario").cost
        rows["total cost"] = table.cost
        rows |= {heading(name): table[name] for name in ("rewards_sd", "cv_ratio") if name in table}
        cells = {ANSWERS[name]: [number(float(row[name])) for row in rows.values()] for name in self.names}
        return pd.DataFrame({"programme": list(rows), **cells})

    def precision(self) -> pd.DataFrame:
        """A row for each target, with each answer's CV."""
        rows = self.targets.assign(_value=self._names(self.targets))
        table = rows.drop_duplicates("_value").set_index("_value")[[*self.index, "truth", "target_cv"]]
        for name in self.names:
            own = rows[rows.scenario == name].set_index("_value")
            doubtful = own.instant_doubt.notna() & own.replicates.isna()
            marks = ["*" if is_doubtful else "" for is_doubtful in doubtful]
            cells = [f"{cv:.3f}{mark}" if pd.notna(cv) else "none" for cv, mark in zip(own.cv, marks, strict=True)]
            table[ANSWERS[name]] = pd.Series(cells, own.index)
        return in_words(table.reset_index(drop=True))

    def robustness(self) -> pd.DataFrame:
        table = self.result.robustness
        changes = []
        for name, factor in zip(table.parameter, table.factor, strict=True):
            subject = f"the odds of {meaning(name)}" if QUANTITIES[name].link == "logit" else meaning(name)
            changes.append(f"{subject} × {factor:.2g}")
        return pd.DataFrame(
            {
                "if the truth is": changes,
                "cost": table.cost,
                heading("cv_ratio"): table.cv_ratio.round(2),
                "above the best possible by": [percent(loss) or "impossible" for loss in table.loss],
            }
        )

    def _size(self, name: str) -> str:
        row = self.scenarios.to_dict("index")[name]
        levers = [lever for lever in self.levers if not lever.startswith("releases")]
        levels = " and ".join(f"{heading(lever)} {number(float(row[lever]))}" for lever in levers)
        words = f"is to tag {row['released']:,} fish"
        if levels:
            words += f", with {levels},"
        words += f" at a cost of {number(row['cost'])}"
        if rewards := row.get("rewards", 0):
            words += f", of which {number(rewards)} is expected in rewards (SD {number(row['rewards_sd'], 3)})"
        return f"{words}."

    def _worst(self, name: str) -> str:
        rows = self.targets[self.targets.scenario == name]
        worst = rows.iloc[[int((rows.cv / rows.target_cv).fillna(np.inf).argmax())]]
        cv, target = worst.cv.item(), worst.target_cv.item()
        if pd.isna(cv) or np.isinf(self.scenarios.cv_ratio[name]):
            return "Too many of its fits give no estimate of a target."
        subject = "Its worst CV" if len(rows) > 1 else "Its CV"
        return f"{subject} is {cv:.3f}, for {self._names(worst)[0]}, against a target of {target:g}."

    def _against_an_even_split(self) -> str:
        ratio = self.scenarios.cv_ratio
        if "even_split" not in ratio or not (0 < ratio["even_split"] < np.inf and 0 < ratio.iloc[0] < np.inf):
            return ""
        gain = ratio["even_split"] / ratio.iloc[0] - 1
        how = f"a worst CV {abs(gain):.0%} {'higher' if gain > 0 else 'lower'}" if abs(gain) >= 0.005 else "the same CV"
        return f" An even split of the same money has {how}."

    def _names(self, rows: pd.DataFrame) -> list[str]:
        cells = rows[self.index].astype(object).to_dict("records")
        return [f"{cell.pop('parameter')} ({describe(cell)})".removesuffix(" ()") for cell in cells]
