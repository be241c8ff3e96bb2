"""The summary of a settlement, in words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from stream_app.cli.terminal import counted, dollars, print_table, printable, warn
from stream_app.rules.readings import OtherRules, in_words, other_rules

if TYPE_CHECKING:
    from stream_app.batch.findings import Findings, Listing
    from stream_app.batch.results import Settlement

_EXAMPLES_SHOWN = 10
_FAULTS_SHOWN = 100


def print_summary(result: "Settlement") -> None:
    from stream_app.rules.inputs import INPUT_NAMES

    if result.totals:
        _print_totals(result)
        for line in rules_lines(other_rules((total.day, total.rules) for total in result.totals)):
            print(f"{line}\n")
        _print_codes(result)
    if result.gaps.count:
        lacking = ", ".join(f"no {INPUT_NAMES[name]} in {n:,}" for name, n in result.gaps_by_input.most_common())
        gaps = counted(sum(total.gaps for total in result.totals), "gap")
        print(_listed(f"\n{gaps}, left out of the credit ({lacking}):", result.gaps))
    if any(total.status == "incomplete" and not total.gaps for total in result.totals):
        print("\nA day that is incomplete with no gaps has reads that end while an asset is still online.")
    _print_input(result.findings)
    if result.files:
        print(f"\nReports in {printable(str(result.files[0].path.parent))}:")
        for file in result.files:
            print(f"  {file.path.name}  {counted(file.rows, 'row')}{'' if file.written else ', unchanged'}")
    warn_of_faults(result.findings)


def warn_of_faults(findings: "Findings") -> None:
    for listing, what in ((findings.refused, "refused"), (findings.unusable, "read but not usable")):
        if listing.count:
            warn(_listed(f"\n{counted(listing.count, 'input')} {what}:", listing, _FAULTS_SHOWN))


def _print_totals(result: "Settlement") -> None:
    print_table(
        ["Day", "Customer", "Status", ">Credit", ">On estimates", ">Gaps"],
        [
            [t.day, f"{t.customer_name} ({t.customer_id})", t.status, dollars(t.credit), dollars(t.estimated), t.gaps]
            for t in result.totals
        ],
    )
    print(f"\nTotal credit: {dollars(result.credit)}\n")


def rules_lines(others: Iterable[OtherRules]) -> Iterator[str]:
    for other in others:
        days = other["days"]
        span = str(days[0]) if len(days) == 1 else f"{counted(len(days), 'day')} from {days[0]} to {days[-1]}"
        yield f"Settled under other rules than the defaults, on {span}: {in_words(other['rules'])}."


def _print_codes(result: "Settlement") -> None:
    from stream_app.rules.codes import MEANINGS

    codes: Counter[int | None] = sum((total.codes for total in result.totals), Counter())
    rows = [
        [code or "none", f"{codes[code]:,}", MEANINGS[code] if code else "eligible"]
        for code in (None, *MEANINGS)
        if codes[code]
    ]
    print_table(["Code", ">Intervals", "The asset was"], rows)


def _print_input(findings: "Findings") -> None:
    unused = [counted(n, name.replace("_", " ")) for name, n in sorted(findings.unused.items())]
    repeats = f", {findings.repeats:,} of them repeats" if findings.repeats else ""
    print(f"\nRead {counted(findings.events, 'event')}{repeats}.")
    if unused:
        print(f"No asset uses {' or '.join(unused)}.")
    if findings.replaced.count:
        print(_listed(f"{counted(findings.replaced.count, 'value')} lost to another version:", findings.replaced))
    if findings.remarks.count:
        print(_listed("About the files:", findings.remarks, _FAULTS_SHOWN))


def _listed(heading: str, listing: "Listing", most: int = _EXAMPLES_SHOWN) -> str:
    more = [f"and {listing.count - most:,} more"] if listing.count > most else []
    return "\n  ".join([heading, *map(printable, listing.examples[:most]), *more])
