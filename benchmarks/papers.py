"""Run the papers' designs, and rewrite the tables of docs/validation/papers.md and the plot docs/trade-off.png.

    python benchmarks/papers.py

It takes a few minutes. The comparison with a separate implementation needs TAGBACK_REFERENCE_DATA.
"""

import io
import os
import re
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import tagback

EXAMPLES, DOCS = Path(tagback.__file__).parent / "examples", Path(__file__).parents[1] / "docs"
REPLICATES = 4000
COVERAGES = [0.05, 0.1, 0.2, 0.3, 0.5]

# Eveson, Polacheck and Laslett (2004), for the five coverages: the means of Table 4 and the SDs of Table 5, and then
# those of Tables 6 and 7. Abundance is in millions. F at age 1 prints as 0.001 or 0.000, and is left out.
PRINTED = """
abundance   1.86  1.88  1.92  1.94  1.97  .23  .22  .20  .18  .16   1.94 1.95 2.00 2.02 1.99  .30  .30  .28  .24  .25
M1          .390  .392  .392  .393  .396  .057 .056 .056 .052 .054  .398 .397 .400 .411 .399  .097 .104 .087 .086 .086
M5          .197  .198  .189  .180  .178  .176 .177 .174 .165 .168  .193 .198 .219 .205 .190  .211 .215 .223 .218 .204
F2_surface  .044  .044  .043  .044  .044  .007 .007 .007 .008 .008  .045 .044 .044 .044 .045  .010 .009 .009 .008 .009
F3_surface  .293  .293  .287  .285  .283  .050 .046 .045 .044 .040  .297 .288 .299 .298 .289  .066 .065 .063 .060 .059
F4_surface  .081  .082  .079  .076  .076  .023 .023 .020 .019 .018  .084 .084 .084 .082 .078  .033 .032 .029 .027 .024
F5_surface  .014  .014  .013  .013  .013  .006 .007 .007 .006 .005  .015 .015 .016 .015 .013  .010 .011 .010 .009 .008
F2_longline .009  .009  .009  .009  .009  .003 .003 .002 .001 .001  .009 .009 .009 .009 .009  .004 .003 .002 .002 .001
F3_longline .062  .061  .059  .059  .059  .016 .013 .010 .008 .006  .059 .059 .060 .060 .058  .023 .018 .015 .012 .010
F4_longline .109  .111  .111  .108  .109  .032 .030 .027 .023 .023  .111 .111 .117 .114 .112  .050 .039 .043 .038 .035
F5_longline .100  .100  .097  .094  .093  .051 .042 .043 .037 .034  .106 .104 .116 .114 .103  .074 .065 .075 .065 .056
"""
KEY_VALUES = ["abundance", "M1", "M5", "F1_surface", "F3_surface", "F1_longline", "F3_longline"]


def short_names(rows: pd.DataFrame) -> pd.Series:
    """Such as F3_surface. Abundance from each catch is named for the catch's age."""
    parts = rows.reindex(columns=["age", "year", "fishery"]).astype(object)
    when = parts.age.where(parts.age.notna(), parts.year).map(lambda it: "" if pd.isna(it) else str(int(it)))
    return rows.parameter + when + parts.fishery.map(lambda it: "" if pd.isna(it) else f"_{it}")


@cache
def result(name: str) -> tagback.DesignResult:
    print(name, file=sys.stderr)
    path, keep = EXAMPLES / f"design-{name}.toml", name == "two-fishery/design"
    return tagback.evaluate_design(path, replicates=REPLICATES, keep_replicates=keep, progress=True)


def run(name: str) -> pd.DataFrame:
    rows = result(name).precision
    return rows.assign(value=short_names(rows))


def cvs(rows: pd.DataFrame, keys: list[str], values: list[str]) -> pd.DataFrame:
    table = rows[rows.value.isin(values)].pivot_table("cv", keys, "value", sort=False).reindex(columns=values)
    return table.map(lambda cv: "" if pd.isna(cv) else f"{cv:.3f}").reset_index()


def by_dispersion(name: str, key: str) -> pd.DataFrame:
    return cvs(run(f"two-fishery/{name}"), ["dispersion", key], KEY_VALUES).sort_values("dispersion", kind="stable")


def beside_printed(statistic: str, dispersion: int) -> pd.DataFrame:
    """Ours, with the paper's in brackets; bold where they differ by more than three of its errors and its rounding."""
    printed = pd.read_csv(io.StringIO(PRINTED), sep=r"\s+", header=None, index_col=0)
    first = 10 * (dispersion > 1) + 5 * (statistic == "sd")
    rows, table = run("two-fishery/design").set_index(["dispersion", "coverage", "value"]).sort_index(), {}
    for value, theirs in printed.iloc[:, first : first + 5].iterrows():
        unit, digits = (1e6, 2) if value == "abundance" else (1, 3)
        for coverage, their in zip(COVERAGES, theirs, strict=True):
            row = rows.loc[dispersion, coverage, value]
            our, error = row[statistic] / unit, row[f"{statistic}_mcse"] / unit * np.sqrt(1 + REPLICATES / 100)
            cell = f"{our:.{digits}f} ({their:.{digits}f})"
            far = abs(our - their) > 3 * error + 0.5 * 10**-digits
            table.setdefault(value, {})[f"{coverage:.0%}"] = f"**{cell}**" if far else cell
    return pd.DataFrame.from_dict(table, orient="index").reset_index(names="value")


def estimates(coverage: float) -> pd.DataFrame:
    """Of the 2004 reference case without overdispersion: a row for each replicate, and a column for each value."""
    rows = result("two-fishery/design").replicates.query("coverage == @coverage and dispersion == 1")
    rows = rows[rows.parameter.isin(["F", "reporting", "abundance"])]
    return rows.assign(value=short_names(rows)).pivot(index="replicate", columns="value", values="estimate")


def first_longline_reporting() -> pd.DataFrame:
    def summary(values: pd.Series) -> str:
        return f"{values.mean():.3f} ({values.std():.3f})"

    printed = ["0.189 (0.165)", "0.146 (0.137)", "0.134 (0.116)", "0.143 (0.119)", "0.142 (0.116)"]  # Tables B1 and B2
    table = [
        (coverage, theirs, summary(rate), f"{(rate == 1).mean():.0%}", summary(rate[rate < 1]))
        for coverage, theirs in zip(COVERAGES, printed, strict=True)
        for rate in [estimates(coverage).reporting1_longline.dropna()]
    ]
    return pd.DataFrame(table, columns=["coverage", "paper", "here", "estimates of 1", "here, without those"])


def surface_reporting() -> pd.DataFrame:
    """The paper's figures are from its Tables 4, 5, B1, B2 and B5."""
    found = estimates(0.1)
    F, rate = found.F3_surface, found.reporting3_surface
    ours, theirs = [it.std() / it.mean() for it in (F, rate)], [0.046 / 0.293, 0.074 / 0.633]
    table = [
        (name, a, b, np.sqrt(a**2 - b**2), correlation)
        for name, (a, b), correlation in (("paper", theirs, -0.69), ("here", ours, F.corr(found.abundance)))
    ]
    columns = ["CV of F", "CV of reporting", "what is left of the first", "correlation of F with abundance"]
    return pd.DataFrame(table, columns=["age 3, surface", *columns]).round(3)


def halved_planting() -> pd.DataFrame:
    cv = run("planted-tags/design").query("~derived").pivot_table("cv", "value", "planted")
    rise = (cv[25] / cv[50] - 1).map("{:+.0%}".format)
    paper = ["+38%" if value == "reporting_first" else "under +9%" for value in cv.index]
    table = cv[[50, 25]].map("{:.3f}".format).rename(columns="{} planted".format)
    return table.assign(rise=rise, paper=paper).reset_index()


def boundary_bias() -> pd.DataFrame:
    rows = run("planted-tags/experiment-4")
    mean = rows[(rows["reporting.second"] == 1) & (rows.value == "reporting_second")]["mean"].item()
    return pd.DataFrame({"true second rate": [1], "mean estimate": f"{mean:.3f}", "paper": "0.967"})


def instant_against_simulated() -> pd.DataFrame:
    papers = ("two-fishery", "catch", "observers", "planted-tags")
    names = [f"{name}/{path.stem}" for name in papers for path in EXAMPLES.glob(f"design-{name}/*.toml")]
    rows = pd.concat([run(name) for name in names if not name.endswith(("budget", "wrong-model"))])
    rows = rows[~rows.derived & rows.instant_cv.notna()]
    near = (rows.instant_cv / rows.cv).between(0.8, 1.25).groupby(rows.instant_doubt.fillna("none"))
    table = {
        "values": near.size(),
        "instant CV within 0.8 to 1.25 times the simulated": near.mean().map("{:.0%}".format),
    }
    return pd.DataFrame(table).sort_values("values", ascending=False).reset_index()


def against_reference(folder: Path) -> pd.DataFrame:
    """Differences in units of their Monte Carlo error. Both sides have the same number of replicates."""
    two, one, planted = (
        pd.read_csv(folder / f"{name}.csv") for name in ("two_fishery", "single_fishery", "planted_tags")
    )
    two = two.assign(value=short_names(two))
    one = one.rename(columns={"parameter": "value"})
    planted["value"] = planted.parameter.replace({"reporting_1": "reporting_first", "reporting_2": "reporting_second"})
    full, watched = one[one.coverage.isna()], one[one.coverage.notna()]
    second = run("planted-tags/experiment-4").assign(
        reporting_2=lambda it: it["reporting.second"], share_1=0.3, planted=50
    )
    traded = run("planted-tags/experiment-3").assign(reporting_2=0.4, share_1=lambda it: it["shares.first"], planted=50)
    halved = run("planted-tags/design").assign(reporting_2=0.4, share_1=0.3)
    hearn = pd.concat([halved, second.query("reporting_2 == 1"), traded.query("share_1 == 0.6")])
    pairs = {
        "2004, multinomial": (two.query("dispersion == 1"), run("two-fishery/design"), ["dispersion", "coverage"]),
        "2004, overdispersed": (two.query("dispersion == 3"), run("two-fishery/design"), ["dispersion", "coverage"]),
        "2003, full reporting": (full, run("catch/design"), ["releases", "catch_cv"]),
        "2003, Figure 4": (watched.query("catch_cv != 0.1"), run("observers/design"), ["releases", "coverage"]),
        "2003, Figure 5": (watched.query("catch_cv == 0.1"), run("observers/fixed-catch-cv"), ["releases", "coverage"]),
        "Hearn et al.": (planted, hearn, ["reporting_2", "share_1", "planted"]),
    }
    table = []
    for name, (theirs, ours, keys) in pairs.items():
        both = theirs.merge(ours, on=[*keys, "value"], suffixes=("_theirs", ""))
        assert len(both) == len(theirs), name
        z = pd.concat(
            [(both[it] - both[f"{it}_theirs"]) / both[f"{it}_mcse"] / np.sqrt(2) for it in ("mean", "cv")]
        ).abs()
        table.append((name, len(z), f"{(z < 2).mean():.0%}", f"{(z < 3).mean():.0%}", f"{z.max():.1f}"))
    return pd.DataFrame(table, columns=["design", "means and CVs", "within 2 errors", "within 3", "largest"])


def tables() -> dict[str, pd.DataFrame]:
    two, single = run("two-fishery/design"), ["F1", "F3", "F5", "M1", "M2", "abundance"]
    catch = run("catch/value-of-catch").rename(columns={"model.abundance_from": "abundance_from"})
    catch = catch.assign(value=catch.value.replace({"abundance1": "abundance"}))
    hearn, ends = ["F1", "F4", "M", "reporting_first", "reporting_second"], "[250, 1000, 2000]"
    cohorts = run("two-fishery/two-cohorts").query("coverage in [0.1, 0.3]")
    found = {
        "longline": cvs(two, ["dispersion", "coverage"], [f"F{age}_longline" for age in (1, 2, 3)]).sort_values(
            ["dispersion", "coverage"]
        ),
        "table-4": beside_printed("mean", 1),
        "table-5": beside_printed("sd", 1),
        "table-6": beside_printed("mean", 3),
        "table-7": beside_printed("sd", 3),
        "natural-mortality": cvs(
            two.query("coverage == 0.1 and dispersion == 1"), ["coverage"], [f"M{age}" for age in range(1, 6)]
        ),
        "releases": by_dispersion("releases", "releases.times"),
        "other-factors": by_dispersion("other-factors", "scenario"),
        "first-longline-reporting": first_longline_reporting(),
        "surface-reporting": surface_reporting(),
        "no-seeding": cvs(
            run("two-fishery/no-seeding").query("coverage in [0.05, 0.5]"), ["catch_cv.surface", "coverage"], KEY_VALUES
        ),
        "two-cohorts": cvs(cohorts, ["coverage", "cohorts"], ["M1", "M5"]),
        "value-of-catch": cvs(catch, ["catch_cv", "abundance_from"], single),
        "catch": cvs(
            run("catch/design").query(f"releases in {ends} and catch_cv in [0.05, 0.5]"),
            ["releases", "catch_cv"],
            single,
        ),
        "halved": halved_planting(),
        "boundary": boundary_bias(),
        "instant": instant_against_simulated(),
        "experiment-3": cvs(
            run("planted-tags/experiment-3").query("scenario in ['a', 'd', 'g']"),
            ["reporting.first", "shares.first"],
            hearn,
        ),
    }
    for name in ("design", "fixed-catch-cv"):
        rows = run(f"observers/{name}").query(f"releases in {ends} and coverage in [0.05, 0.3]")
        found[f"observers-{name}"] = cvs(rows, ["releases", "coverage"], single)
    for number, key in ((1, "reporting.first"), (2, "shares.first"), (4, "reporting.second")):
        rows = run(f"planted-tags/experiment-{number}")
        found[f"experiment-{number}"] = cvs(rows[rows[key].isin([0.1, 0.5, 0.9])], [key], hearn)
    if folder := os.environ.get("TAGBACK_REFERENCE_DATA"):
        found["reference"] = against_reference(Path(folder, "design"))
    return found


def markdown(table: pd.DataFrame) -> str:
    rows = [[f"{it:g}" if isinstance(it, float) else str(it) for it in row] for row in table.astype(object).to_numpy()]
    return "".join(f"| {' | '.join(row)} |\n" for row in [list(table.columns), ["---"] * table.shape[1], *rows])


def main() -> None:
    page = (DOCS / "validation/papers.md").read_text(encoding="utf-8")
    for name, table in tables().items():
        page, count = re.subn(rf"(<!-- table: {name} -->\n)(\n(\|.*\n)+)?", rf"\1\n{markdown(table)}", page)
        assert count == 1, name
    (DOCS / "validation/papers.md").write_text(page, encoding="utf-8", newline="\n")
    result("observers/design").plot("F", age=[1, 3]).savefig(DOCS / "trade-off.png", metadata={"Software": None})


if __name__ == "__main__":
    main()
