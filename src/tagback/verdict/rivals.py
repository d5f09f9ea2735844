"""Findings on the faults of other models that count in the model-averaged estimates."""

from collections.abc import Iterator, Mapping, Sequence

from tagback.verdict.finding import Finding

WEIGHT_THAT_MATTERS = 0.05  # the Akaike weight from which a model matters to the average


def about_rivals(
    best: str, findings: Mapping[str, Sequence[Finding]], weights: Mapping[str, float]
) -> Iterator[Finding]:
    """The worst fault of each rival, unless the best model has it too.

    `weights` are those of the models that are ranked with the best.
    """
    reported = {(finding.check, finding.severity) for finding in findings[best]}
    reported |= {(check, "warning") for check, severity in reported if severity == "problem"}
    for name, weight in weights.items():
        faults = [
            finding
            for finding in findings[name]
            if finding.severity != "note" and (finding.check, finding.severity) not in reported
        ]
        if weight >= WEIGHT_THAT_MATTERS and faults:
            worst = next((fault for fault in faults if fault.severity == "problem"), faults[0])
            more = f" That is one of {len(faults)}." if len(faults) > 1 else ""
            yield Finding(
                "rival",
                worst.severity,
                f'The model "{name}" has {weight:.0%} of the weight, so it counts in the averaged estimates. '
                f"Its verdict has a {worst.severity}: {worst.message}{more}",
                f"Mend that model, or leave it out. {worst.next_step}".strip(),
            )
