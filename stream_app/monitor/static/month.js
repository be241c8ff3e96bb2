// Month: the accrual by day, customer, subaccount and asset.

import { assetLink, filters, link, parameters } from "./address.js";
import { api, get } from "./api.js";
import { chooser, filterControls } from "./controls.js";
import { creditTable } from "./credits.js";
import { IMBALANCE, differenceList, loadIntervals } from "./differences.js";
import { disputeList } from "./disputes.js";
import { badge, h, muted, renew, table, worded } from "./dom.js";
import { KINDS, WEEKDAYS, count, counted, dollars, longMonth, subaccount, weekdayOf } from "./format.js";
import { monthOnceRead } from "./month_request.js";
import { totalFigure } from "./totals.js";

const ASSETS_AT_FIRST = 50;
const BEING_READ =
  "The monitor is reading this month's reports for the first time. For a large fleet that takes a minute or two. " +
  "The figures will then appear here, and the other tabs work meanwhile.";
/** Where inputs are lacking, nothing so far is not zero. */
const creditOf = ({ credit, unread, gaps }, isLacking = unread + gaps > 0) => (isLacking && !Number(credit) ? null : credit);
const FIGURES = {
  Status: (line) => badge(line.status) ?? "ISO only",
  ">Gaps": (line) => count(line.gaps + line.unread),
  ">Credit": (line) => dollars(creditOf(line)),
};

export function monthView() {
  const title = h("h1");
  const months = chooser("Month", "month");
  const filter = filterControls();
  const summary = h("section", { class: "card" });
  const owners = h("section", { class: "card wide" });
  const credits = h("section", { class: "card wide", id: "credits" });
  const advice = h("p", { class: "muted small" });
  const heading = h("div", { class: "controls" });
  const assets = h("div", { class: "scrolls" });
  const differences = differenceList();
  const disputes = disputeList();
  const exports = ["CSV", "Excel"].map((words) => h("a", { class: "button", "data-file": true }, `Export ${words}`));
  return {
    bar: h("div", { class: "controls" }, title, months.element, filter.elements, exports),
    body: h(
      "div",
      { class: "stack" },
      credits,
      h("div", { class: "calendar-and-owners" }, summary, owners),
      disputes.element,
      differences.element,
      h("section", { class: "card" }, heading, assets),
      advice,
    ),
    async load(status) {
      const month = parameters().month ?? status.latest_day.slice(0, 7);
      const known = new Set(status.days.map((day) => day.slice(0, 7)).reverse());
      months.set(
        [...known].map((key) => [key, longMonth(key)]),
        month,
      );
      ["csv", "xlsx"].forEach((kind, n) => (exports[n].href = link(api`/months/${month}/${kind}`, selection())));
      const answer = await monthOnceRead(month, link(api`/months/${month}`, selection()));
      return answer ? { ...answer, intervals: await loadIntervals() } : { absent: BEING_READ, isWaiting: true };
    },
    tick: disputes.refresh,
    show(month) {
      title.textContent = `Accrual for ${longMonth(month.month)}`;
      filter.set(month.choices);
      const unsettled = month.days.filter((day) => "from_inputs" in day);
      if (month.assets.length === 0 && unsettled.length === 0 && month.ncpc.absent) {
        if (month.days.some((day) => day.withdrawn)) return "This month's reports have been withdrawn.";
        return month.choices.customers.length ? "No asset matches these filters." : "There are no rows in this month.";
      }
      const days = month.days.filter((day) => day.status);
      renew(summary, [month.total, month.accrued, month.days, filters()], () => [
        totalFigure({ ...month.total, credit: creditOf(month.total) }),
        muted(
          `It covers ${days.length} of the month's ${month.days.length} days. `,
          month.total.missing_days > 0 && "A day with no rows is not taken as zero, so the month is incomplete.",
        ),
        unsettled.length > 0 &&
          h(
            "p",
            { class: "bad small", id: "unsettled" },
            `On ${counted(unsettled.length, "day")} the inputs give something other than the reports. `,
            worded("Run `dloc settle`."),
          ),
        month.total.iso && isoTotal(month.total),
        (month.total.iso || month.accrued !== month.total.credit) && accrued(month),
        calendar(month.days),
      ]);
      renew(owners, [month.customers, month.subaccounts], () => ownerTables(month));
      credits.hidden = Boolean(month.ncpc.absent);
      advice.replaceChildren(...worded(month.ncpc.absent ?? ""));
      renew(credits, [month.ncpc, location.search], () => !month.ncpc.absent && byCredit(month));
      disputes.set(month.month);
      differences.set(month, month.intervals);
      const lines = month.assets.toSorted((a, b) => b.credit - a.credit);
      const shown = parameters().assets === "all" ? lines : lines.slice(0, ASSETS_AT_FIRST);
      const all = h(
        "a",
        { href: link("/month", { ...parameters(), assets: "all" }) },
        `Show all ${count(lines.length)}`,
      );
      renew(heading, all.href + shown.length + lines.length, () => [
        h("h2", {}, shown.length < lines.length ? `By asset: the ${shown.length} largest` : "By asset"),
        shown.length < lines.length && all,
      ]);
      renew(assets, [shown, lines.length, filters()], () => assetTable(shown, lines));
    },
  };
}

/** The filters, and the credit if the address names one. */
const selection = () => ({ ...filters(), credit: parameters().credit });

const isoTotal = ({ iso, difference, underpaid, overpaid, awaited }) =>
  h(
    "p",
    { id: "iso" },
    `The ISO's statements total ${dollars(iso)}. `,
    difference !== null &&
      `Where both have reports, it underpaid ${dollars(underpaid)} and overpaid ${dollars(overpaid)} by our figures. `,
    awaited !== null && `On their days, there is no statement yet for ${dollars(awaited)} of ours.`,
  );

const accrued = (month) =>
  h(
    "p",
    { id: "accrued" },
    h("strong", {}, `The books accrue ${dollars(month.accrued)}`),
    " of all the credits. They take the ISO's amount where a statement gives one, and ours until then.",
  );

/** A day is as the ISO only if all its statements have come, and no row differs by more than rounding. */
function againstTheIso({ iso, difference, underpaid, overpaid, rows_differing: rows, awaited }) {
  const note = (words, isBad) => h("div", { class: isBad && "bad" }, words);
  if (iso === undefined) return null;
  if (difference === null) return note(`ISO ${dollars(iso)}`, true);
  return [
    Number(underpaid) > 0 && note(`underpaid ${dollars(underpaid)}`, true),
    Number(overpaid) > 0 && note(`overpaid ${dollars(overpaid)}`, true),
    rows > 0 && !Number(underpaid) && !Number(overpaid) && note(`${counted(rows, "row")} not compared`, true),
    awaited !== null && note("statement awaited"),
    rows === 0 && awaited === null && note("as the ISO"),
  ];
}

function square(line, number) {
  const notes = [
    line.customers_missing.map((id) => h("div", { class: "bad" }, `lacks customer ${id}`)),
    "from_inputs" in line && h("div", { class: "bad" }, `inputs give ${dollars(line.from_inputs)}`),
    againstTheIso(line),
  ];
  if (!line.status) return h("span", { class: "day" }, number, line.withdrawn && h("strong", {}, "withdrawn"), notes);
  const attributes = { class: `day ${line.status}`, href: link("/", { day: line.day, ...filters() }) };
  const credit = creditOf(line, line.status === "incomplete");
  return h("a", attributes, number, h("strong", {}, dollars(credit)), line.status, notes);
}

function calendar(days) {
  const blanks = Array.from({ length: weekdayOf(days[0].day) }, () => h("span"));
  return h(
    "div",
    { class: "calendar" },
    WEEKDAYS.map((name) => h("span", { class: "muted" }, name.slice(0, 3))),
    blanks,
    days.map((line, n) => square(line, n + 1)),
  );
}

/** Each credit but the one on show is a link to its own month. */
function byCredit({ month, ncpc }) {
  const shown = parameters().credit ?? ncpc.credits[0].name;
  const nameOf = ({ name, title }) =>
    name === shown
      ? h("strong", {}, title, h("span", { class: "muted" }, " (shown below)"))
      : h("a", { href: link("/month", { month, ...filters(), credit: name }) }, title);
  return creditTable(ncpc, nameOf);
}

function isoColumns(lines) {
  if (!lines.some((line) => line.iso)) return {};
  return { ">ISO": (line) => dollars(line.iso), ...IMBALANCE };
}

function ownerTables({ month, customers, subaccounts }) {
  const only = (words, chosen) => h("a", { href: link("/month", { month, ...selection(), ...chosen }) }, words);
  const customer = (line) => only(`${line.customer_name} (${line.customer_id})`, { customer: line.customer_id });
  const account = (line) =>
    line.subaccount_id === null
      ? subaccount(line)
      : only(subaccount(line), { customer: line.customer_id, subaccount: line.subaccount_id });
  return [
    h("h2", {}, "By customer"),
    table({ Customer: customer, ...FIGURES }, customers),
    h("h2", { class: "later" }, "By subaccount"),
    table({ Subaccount: (line) => [account(line), muted(line.customer_name)], ...FIGURES }, subaccounts),
  ];
}

function assetTable(assets, all) {
  const address = ({ asset_id: id, customer_id: customer, last_day: day }) => {
    const isShared = all.some((other) => other.asset_id === id && other.customer_id !== customer);
    return isShared ? link("/asset", { id, day, ...filters(), customer }) : assetLink(id, day);
  };
  const columns = {
    Asset: (line) => h("a", { href: address(line) }, line.name),
    ID: (line) => h("span", { class: "tight" }, line.asset_id),
    Kind: (line) => h("span", { class: "tight" }, KINDS[line.kind]),
    Customer: (line) => line.customer_name,
    Subaccount: subaccount,
    ">Days": (line) => line.days,
    ...FIGURES,
    ...(assets.some((line) => line.doubts) && { ">In doubt": (line) => dollars(line.in_doubt) }),
    ...isoColumns(assets),
  };
  return table(columns, assets);
}
