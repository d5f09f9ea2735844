"""The other headers under which people write each column."""

RELEASE_YEAR_HEADERS = (
    *("release year", "year released", "year of release", "rel year", "rel yr", "year tagged", "tag year"),
    *("tagging year", "year of tagging", "year marked", "year banded", "release season"),
)
RETURN_YEAR_HEADERS = (
    *("return year", "recapture year", "recovery year", "recap year", "recap yr", "year returned", "year recaptured"),
    *("year recovered", "year of return", "year of recapture", "year of recovery", "recapture season"),
)
RELEASE_AGE_HEADERS = ("release age", "age at release", "age at tagging", "age tagged", "tagging age", "rel age")


def _count_headers(*participles: str) -> tuple[str, ...]:
    """The headers of a number of fish: for "tagged", also "n tagged", "fish tagged" and so on."""
    prefixes = ("", "n", "no", "num", "number", "fish", "tags")
    return tuple(f"{prefix} {participle}" for participle in participles for prefix in prefixes)


SYNONYMS: dict[str, tuple[str, ...]] = {
    "year": ("yr", "fishing year"),
    "age": ("age class",),
    "release_year": RELEASE_YEAR_HEADERS,
    "release_age": RELEASE_AGE_HEADERS,
    "released": ("releases", *_count_headers("released", "tagged", "marked", "banded")),
    "returned": (
        "returns",
        "recaptures",
        "recoveries",
        *_count_headers("returned", "recaptured", "recovered", "reported"),
    ),
    "planted": _count_headers("planted", "seeded"),
    "seeded": _count_headers("seeded", "planted"),
    "catch": ("catch number", "catch numbers", "catch at age", "number caught"),
    "cv": ("catch cv", "coefficient of variation"),
    "se": ("standard error", "std error", "std err"),
    "estimate": ("reporting rate",),
    "share": ("catch share", "share of catch"),
    "fishery": ("fleet", "recapture fishery"),
    "observed": ("observer", "observer present", "observer on board"),
    "fate": ("disposition",),
    "tags": ("tags per fish",),
    "tagger": ("tagger id", "tagged by"),
    "cage": ("cage id", "cage no", "cage number"),
    "cages": ("n cages", "number of cages", "total cages"),
    "fish": ("fish in cage", "number of fish"),
    "group": ("tagger group",),
    "only_a": ("a only", "tag a only", "only tag a"),
    "only_b": ("b only", "tag b only", "only tag b"),
    "both": ("both tags", "a and b"),
    "reward": ("reward value", "reward amount"),
    "days_at_liberty": ("days at large", "days out", "dal"),
    "tags_present": ("tags remaining", "tags retained", "tags at recapture"),
}
# Too vague for an optional column: they might be the user's own grouping column.
SYNONYMS_IF_REQUIRED = {
    "year": ("season",),
    "released": ("n", "number", "count"),
    "returned": ("n", "number", "count"),
}
# In each of these tables, `year` or `age` has a narrower meaning, and so further synonyms.
SYNONYMS_BY_TABLE: dict[str, dict[str, tuple[str, ...]]] = {
    "releases": {"year": RELEASE_YEAR_HEADERS, "age": RELEASE_AGE_HEADERS},
    "matrix": {"year": RELEASE_YEAR_HEADERS, "age": RELEASE_AGE_HEADERS},
    "returns": {"year": RETURN_YEAR_HEADERS},
}
