"""The faults of other models that count in the averaged estimates."""

from collections.abc import Iterator, Mapping, Sequence

from tagback.verdict.finding import Finding

REAL_WEIGHT = 0.05


def about_rivals(
    best: str, findings: Mapping[str, Sequence[Finding]], weights: Mapping[str, float]
) -> Iterator[Finding]:
    """`weights` are those of the models that are ranked with the best. A fault that it shares is not told again."""
    own = {(it.check, it.severity) for it in findings[best]}
    own |= {(check, "warning") for check, severity in own if severity == "problem"}
    for name, weight in weights.items():
        faults = [it for it in findings[name] if it.severity != "note" and (it.check, it.severity) not in own]
        if weight >= REAL_WEIGHT and faults:
            worst = min(faults, key=lambda it: it.severity != "problem")
            more = f" That is one of {len(faults)}." if len(faults) > 1 else ""
            yield Finding(
                "rival",
                worst.severity,
                f'The model "{name}" has {weight:.0%} of the weight, so it counts in the averaged estimates. '
                f"Its verdict has a {worst.severity}: {worst.message}{more}",
                f"Mend that model, or leave it out. {worst.next_step}".strip(),
            )
