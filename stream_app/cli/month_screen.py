"""A month, in words."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from stream_app.cli.summary import rules_lines
from stream_app.cli.terminal import counted, print_table
from stream_app.review.month.standing import Forgone, Month, MonthDay, SiteCredit
from stream_app.rules.choices import spelled
from stream_app.rules.exact import dollars

_ASSETS_SHOWN = 8
_SITES_SHOWN = 3
_AMOUNT_HEADINGS = (">Ours", ">ISO", ">Difference", ">Before")


def print_month(month: Month) -> None:
    _print_totals(month)
    for line in rules_lines(month.other_rules):
        print(line)
    _print_days(month)
    _print_assets(month)
    if month.forgone:
        print(f"\nForgone under code {'; '.join(map(_forgone, month.forgone))}.")
    if moving := [each for each in month.readings if each.change]:
        print()
        lines = [[f"{each.setting}={spelled(each.value)}", dollars(each.change)] for each in moving]
        print_table(["Under another reading", ">The total moves by"], lines)
    elif month.readings:
        print("\nNo other reading of the rules would move the total.")
    if any(day.is_out_of_date for day in month.days):
        print("\nSome reports are behind the inputs. Run `dloc settle`, or give --true-up if they were trued up.")
    if any(day.rows_differing for day in month.days):
        print(f"\nThe ISO differs. `dloc reconcile --month {month.first:%Y-%m}` says why.")


def _amount(amount: Decimal | None) -> str:
    return "" if amount is None else dollars(amount)


def _forgone(forgone: Forgone) -> str:
    return f"{forgone.code}: {'at least ' if forgone.rows_unknown else ''}{dollars(forgone.dollars)}"


def _print_totals(month: Month) -> None:
    totals = month.totals
    to_come = f", with {counted(month.days_to_come, 'day')} to come" if month.days_to_come else ""
    print(f"{month.first:%B %Y}: {_amount(totals.ours) or 'no credit'}, {month.status}{to_come}.", end=" ")
    if totals.before is None:
        print("There is no report for the month before.")
    else:
        print(f"The month before: {dollars(totals.before)}.")
    print(f"These figures are the {month.title}.")
    if totals.iso is None:
        print("There is no statement of the ISO's.")
        return
    days = counted(sum(day.iso is not None for day in month.days), "day")
    sentences = [f"The ISO: {dollars(totals.iso)} for {days}."]
    if totals.difference is not None:
        sentences.append(f"Where both have reports, ours less the ISO's is {dollars(totals.difference)}.")
    print(*sentences)


def _print_days(month: Month) -> None:
    """Columns with nothing in them are left out."""
    headings = ["Day", "Inputs", "ISO has", "Status", ">Gaps", ">Doubts", *_AMOUNT_HEADINGS, "Notes"]
    lines = list(_day_lines(month))
    shown = [column for column in range(len(headings)) if any(line[column] for line in lines)]
    print()
    print_table([headings[column] for column in shown], [[line[column] for column in shown] for line in lines])


def _day_lines(month: Month) -> Iterator[list[str]]:
    """Days in a row of which nothing is known share a line."""
    for _, run in groupby(month.days, lambda day: None if _is_blank(day) else day.day):
        day, *others = run
        counts = [f"{count:,}" if count else "" for count in (day.gaps, day.doubts)]
        yield [
            f"{day.day.day} to {others[-1].day.day}" if others else str(day.day.day),
            day.inputs_in_words,
            ", ".join(day.statements),
            day.status or "missing",
            *counts,
            *map(_amount, (day.ours, day.iso, day.difference, day.before)),
            day.notes,
        ]


def _is_blank(day: MonthDay) -> bool:
    return not (day.status or day.inputs or day.statements or day.before)


def _print_assets(month: Month) -> None:
    lines = []
    for asset in month.assets[:_ASSETS_SHOWN]:
        amounts = map(_amount, (asset.ours, asset.iso, asset.difference, asset.before))
        lines.append([f"{asset.asset_id} {asset.asset_name}", str(asset.customer_id or ""), *amounts])
        lines += [[f"  {name}", "", dollars(credit), "", "", ""] for name, credit in _largest_sites(asset.sites)]
    if lines:
        print()
        print_table(["Asset", ">Customer", *_AMOUNT_HEADINGS], lines)
    if more := len(month.assets[_ASSETS_SHOWN:]):
        print(f"and {counted(more, 'more asset')}, which --xlsx and --json list with every site.")


def _largest_sites(sites: list[SiteCredit]) -> Iterator[tuple[str, Decimal]]:
    for site in sites[:_SITES_SHOWN]:
        yield "no site" if site.site_id is None else f"site {site.site_id}", site.credit
    if rest := sites[_SITES_SHOWN:]:
        yield counted(len(rest), "more site"), sum((site.credit for site in rest), Decimal(0))
