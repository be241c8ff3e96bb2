// Month: the accrual by day, customer, subaccount and asset.

import { assetLink, filters, link, parameters } from "./address.js";
import { api, get } from "./api.js";
import { chooser, filterControls } from "./controls.js";
import { differenceList, loadIntervals } from "./differences.js";
import { badge, h, muted, renew, table } from "./dom.js";
import { KINDS, WEEKDAYS, count, dollars, longMonth, signedDollars, subaccount, weekdayOf } from "./format.js";
import { totalFigure } from "./totals.js";

const ASSETS_AT_FIRST = 50;
const FIGURES = {
  Status: (line) => badge(line.status),
  ">Gaps": (line) => count(line.gaps + line.unread),
  ">Credit": (line) => dollars(line.credit),
};

export function monthView() {
  const [title, months, filter] = [h("h1"), chooser("Month", "month"), filterControls()];
  const [summary, owners] = [h("section", { class: "card" }), h("section", { class: "card wide" })];
  const [heading, assets] = [h("div", { class: "controls" }), h("div", { class: "scrolls" })];
  const differences = differenceList();
  const exports = ["CSV", "Excel"].map((words) => h("a", { class: "button", "data-file": true }, `Export ${words}`));
  return {
    bar: h("div", { class: "controls" }, title, months.element, filter.elements, exports),
    body: h(
      "div",
      { class: "stack" },
      h("div", { class: "halves" }, summary, owners),
      differences.element,
      h("section", { class: "card" }, heading, assets),
    ),
    async load(status) {
      const month = parameters().month ?? status.latest_day.slice(0, 7);
      const known = new Set(status.days.map((day) => day.slice(0, 7)).reverse());
      months.set(
        [...known].map((key) => [key, longMonth(key)]),
        month,
      );
      ["csv", "xlsx"].forEach((kind, n) => (exports[n].href = link(api`/months/${month}/${kind}`, filters())));
      return { ...(await get(link(api`/months/${month}`, filters()))), intervals: await loadIntervals() };
    },
    show(month) {
      title.textContent = `Accrual for ${longMonth(month.month)}`;
      filter.set(month.choices);
      if (month.assets.length === 0) {
        if (month.days.some((day) => day.withdrawn)) return "This month's reports have been withdrawn.";
        return month.choices.customers.length ? "No asset matches these filters." : "There are no rows in this month.";
      }
      const days = month.days.filter((day) => day.status);
      renew(summary, [month.total, month.days, filters()], () => [
        totalFigure(month.total),
        muted(
          `It covers ${days.length} of the month's ${month.days.length} days. `,
          month.total.missing_days > 0 && "A day with no rows is not taken as zero, so the month is incomplete.",
        ),
        month.total.iso &&
          h(
            "p",
            { id: "iso" },
            `The ISO's statements total ${dollars(month.total.iso)}. `,
            `For what they cover, ours less theirs is ${signedDollars(month.total.difference)}.`,
          ),
        calendar(month.days),
      ]);
      renew(owners, [month.customers, month.subaccounts], () => ownerTables(month));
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
      renew(assets, [shown, filters()], () => assetTable(shown));
    },
  };
}

const againstTheIso = (difference) => (Number(difference) ? `off ${signedDollars(difference)}` : "as the ISO");

function calendar(days) {
  const blanks = Array.from({ length: weekdayOf(days[0].day) }, () => h("span"));
  const square = ({ day, credit, status, withdrawn, difference }, n) =>
    status
      ? h(
          "a",
          { class: `day ${status}`, href: link("/", { day, ...filters() }) },
          n + 1,
          h("strong", {}, dollars(credit)),
          status,
          difference && h("div", { class: Number(difference) !== 0 && "bad" }, againstTheIso(difference)),
        )
      : h("span", { class: "day" }, n + 1, withdrawn && h("strong", {}, "withdrawn"));
  return h(
    "div",
    { class: "calendar" },
    WEEKDAYS.map((name) => h("span", { class: "muted" }, name.slice(0, 3))),
    blanks,
    days.map(square),
  );
}

function ownerTables({ month, customers, subaccounts }) {
  const only = (words, chosen) => h("a", { href: link("/month", { month, ...filters(), ...chosen }) }, words);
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

function assetTable(assets) {
  const columns = {
    Asset: ({ asset_id: id, name, last_day: day }) => h("a", { href: assetLink(id, day) }, name),
    ID: (line) => h("span", { class: "tight" }, line.asset_id),
    Kind: (line) => h("span", { class: "tight" }, KINDS[line.kind]),
    Customer: (line) => line.customer_name,
    Subaccount: subaccount,
    ">Days": (line) => line.days,
    ...FIGURES,
    ">On estimates": (line) => dollars(line.estimated),
    ...(assets.some((line) => line.doubts) && { ">In doubt": (line) => dollars(line.in_doubt) }),
    ...(assets.some((line) => line.iso) && {
      ">ISO": (line) => dollars(line.iso),
      ">Difference": (line) => signedDollars(line.difference),
    }),
  };
  return table(columns, assets);
}
