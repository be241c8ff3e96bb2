// Reports: every version of a day's reports, and what each changed.

import { assetLink, link, parameters } from "./address.js";
import { api, get, getOrReason } from "./api.js";
import { customerChooser, dayOf, dayPicker } from "./controls.js";
import { badge, h, muted, renew, table } from "./dom.js";
import { count, counted, dollars, longDay, signedDollars } from "./format.js";

const HOLDS = {
  SD_RTNCPCDLOC: "Generator credits",
  SD_RTNCPCDLOCSUB: "Generator credits",
  SD_RTNCPCDDLOC: "DARD credits",
  SD_RTNCPCDRRDLOC: "DRR credits",
  SD_RTNCPCDRRDLOCSUB: "DRR credits",
  SD_RTNCPCDRR5MIN: "DRR real-time dispatch",
  SD_RTNCPCDRR5MINSUB: "DRR real-time dispatch",
  SD_DANCPCDRR: "DRR day-ahead dispatch",
  SD_DANCPCDRRSUB: "DRR day-ahead dispatch",
  SD_RTNCPCPYMTHR: "Real-time payment",
  SD_DANCPCPYMT: "Day-ahead payment",
  DLOC_CREDITS: "Every credit by the hour",
};

export function reportsView() {
  let compared = null;
  const title = h("h1");
  const picker = dayPicker();
  const customers = customerChooser();
  const list = h("div", { class: "stack" });
  const changes = h("section", { class: "card", id: "changes", tabindex: -1 });
  return {
    bar: h("div", { class: "controls" }, title, picker.element, customers.element),
    body: h("div", { class: "stack" }, changes, list),
    async load(status) {
      const day = dayOf(status, status.latest_report_day ?? status.latest_day);
      const { file } = parameters();
      picker.set(day, status.days);
      const { reports } = await get(api`/days/${day}/reports`);
      if (!reports.some(({ versions }) => versions.some((version) => version.file_name === file)))
        return { day, reports };
      // A version never changes, so it is compared once.
      const comparison = compared?.file_name === file ? compared : await getOrReason(api`/reports/${file}/changes`);
      return { day, reports, comparison };
    },
    show({ day, reports, comparison }) {
      const { customer, file } = parameters();
      title.textContent = `Reports for ${longDay(day)}`;
      const names = new Map(
        reports.map((report) => [report.customer_id, `${report.customer_name} (${report.customer_id})`]),
      );
      customers.set([["", "All"], ...names]);
      const shown = [...names].filter(([id]) => !customer || String(id) === customer);
      if (shown.length === 0 && names.size > 0) return `Customer ${customer} has no reports for this day. Others have.`;
      if (shown.length === 0) return "There are no reports for this day. They are issued when it has closed.";
      renew(list, [reports, customer, file], () => [
        shown.map(([id, name]) => {
          const own = versionTable(
            reports.filter((report) => report.customer_id === id),
            day,
            file,
          );
          return h("section", { class: "card wide versions" }, h("h2", {}, name), own);
        }),
        muted("A subaccount's credits are also in its customer's report, so they are not added again."),
        muted("Credit is Dispatch LOC. The Month page has the credits in the payment reports."),
      ]);
      changes.hidden = !comparison;
      if (comparison) renew(changes, [comparison, day], () => changeList(comparison, day));
      if (comparison && !comparison.absent && comparison !== compared) changes.focus();
      compared = comparison;
    },
  };
}

function versionTable(reports, day, file) {
  const place = ({ report }) => Object.keys(HOLDS).indexOf(report);
  const rows = reports
    .toSorted((a, b) => place(a) - place(b))
    .flatMap(({ versions, title }) =>
      versions.map((version, n) => ({ ...version, title, isNewest: n === 0, hasEarlier: n + 1 < versions.length })),
    );
  const download = (version, kind, words) =>
    h(
      "a",
      {
        href: api`/reports/${version.file_name}/${kind}`,
        "data-file": true,
        "aria-label": `${words}: ${version.file_name}`,
      },
      words,
    );
  const columns = {
    Report: (v) =>
      v.isNewest
        ? h("span", { title: v.title }, HOLDS[v.report] ?? v.title, " ", h("span", { class: "muted small" }, v.report))
        : "↳ earlier version",
    Subaccount: (v) => v.isNewest && v.subaccount_id,
    Version: (v) => h("span", { class: "tight" }, v.version_eastern),
    Status: (v) => badge(v.withdrawn ? "withdrawn" : v.status),
    ">Rows": (v) => count(v.rows),
    ">Gaps": (v) => count(v.gaps),
    ">Credit": (v) => dollars(v.total),
    ">Change": (v) => v.change && signedDollars(v.change),
    "": (v) =>
      v.hasEarlier && h("a", { href: link("/reports", { ...parameters(), day, file: v.file_name }) }, "What changed"),
    Download: (v) => h("span", { class: "tight" }, download(v, "csv", "CSV"), download(v, "xlsx", "Excel")),
  };
  return table(columns, rows, (v) => (v.file_name === file ? "chosen" : !v.isNewest && "older"));
}

function changeList({ absent, file_name: name, previous_file_name: previous, changed_rows: all, listed }, day) {
  const close = h("a", { class: "button", href: link("/reports", { ...parameters(), file: null }) }, "Close");
  const heading = h("div", { class: "controls" }, h("h2", {}, absent ?? `${counted(all, "row")} changed`), close);
  if (absent) return heading;
  const cell = ({ label, before, after }) =>
    h("span", { class: "cell-change small" }, `${label}: ${before ?? "NULL"} → `, h("strong", {}, after ?? "NULL"));
  const columns = {
    Interval: ({ asset_id: id, trading_interval: interval }) =>
      interval?.includes(":")
        ? h("a", { href: assetLink(id, day, interval) }, interval)
        : interval && `Hour end ${interval}`,
    Asset: (row) => [`${row.asset_name} (${row.asset_id})`, row.section && muted(row.section)],
    ">Credit": (row) => signedDollars(row.credit_change),
    Columns: (row) => (row.change === "changed" ? row.columns.map(cell) : `The row was ${row.change}.`),
  };
  return [
    heading,
    muted(`From ${previous} to ${name}`),
    all === 0
      ? h("p", {}, "Only the heading or the status changed.")
      : h("div", { class: "scrolls" }, table(columns, listed)),
    all > listed.length &&
      muted(`The largest ${listed.length} of ${count(all)}. Download both versions to see them all.`),
  ];
}
