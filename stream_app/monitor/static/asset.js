// Asset: one asset's day by credit, its runs, and one of its intervals explained.

import { change, filters, link, parameters, pin } from "./address.js";
import { alertList } from "./alerts.js";
import { api, getOrReason } from "./api.js";
import { isCredit, largestCredit } from "./cells.js";
import { dayCharts } from "./charts.js";
import { chooser, dayOf, dayPicker, stepper } from "./controls.js";
import { assetCredits } from "./credits.js";
import { h, muted, renew } from "./dom.js";
import { explained } from "./explanation.js";
import { KINDS, dollars, longDay, subaccount } from "./format.js";
import { periodList } from "./runs.js";
import { isOpen, totalFigure } from "./totals.js";

export function assetView() {
  let intervals = [];
  let shownDay = null;
  // An interval means nothing without its day, and the latest day moves on.
  const atInterval = { replace: true, valuesOf: (label) => ({ day: shownDay, interval: label }) };
  const title = h("div");
  const total = h("div");
  const credits = h("section", { class: "card", id: "credits" });
  const periods = h("section", { class: "card", id: "periods" });
  const explanation = h("div", { id: "explanation" });
  const picker = dayPicker();
  const assets = chooser("Asset", "id");
  const alerts = alertList();
  const interval = chooser("Trading Interval", "interval", atInterval);
  const steps = stepper("interval", "interval", interval.element, atInterval);
  const charts = dayCharts((number) => change(atInterval.valuesOf(intervals[number]), atInterval));
  const heading = h("h2");
  const byCredit = h("div", { class: "halves narrow-first" }, credits, periods);
  const advice = h("p", { class: "muted small" });
  const overview = h("section", { class: "card" }, total, charts.element, advice);
  return {
    bar: h("div", { class: "controls" }, title, picker.element, assets.element),
    body: h(
      "div",
      { class: "stack" },
      byCredit,
      h(
        "div",
        { class: "halves" },
        h("div", { class: "stack" }, overview, alerts.element),
        h("section", { class: "card" }, h("div", { class: "controls" }, heading, steps.element), explanation),
      ),
    ),
    entrance: charts.element,
    async load(status) {
      const day = dayOf(status);
      const { id, interval: asked } = parameters();
      picker.set(day, status.days);
      const found = await getOrReason(link(api`/days/${day}/assets/${id ?? "top"}`, filters()));
      if (found.absent) {
        renew(title, id ?? null, () => h("h1", {}, id ? `Asset ${id}` : "Asset"));
        const other = await getOrReason(link(api`/days/${day}/assets/top`, filters()));
        assets.set(named(other.fleet ?? []));
        return found;
      }
      const label = asked ?? found.intervals[mostTelling(found.cells)];
      const chosen = await getOrReason(api`/days/${day}/assets/${found.asset.asset_id}/intervals/${label}`);
      return { ...found, label, chosen };
    },
    show(day, status) {
      const { asset, label, chosen } = day;
      // Once shown, the asset is named in the address, so that a new leader does not take its place.
      if (!parameters().id) pin({ id: asset.asset_id });
      if (parameters().interval && !parameters().day) pin({ day: day.day });
      intervals = day.intervals;
      shownDay = day.day;
      const number = intervals.indexOf(label);
      const about = [`Asset ${asset.asset_id}`, KINDS[asset.kind]];
      about.push(...(day.owners ? [`${day.owners.length} owners`] : [asset.customer_name, subaccount(asset)]));
      renew(title, [asset.name, about], () => [h("h1", {}, asset.name), muted(about.join(" · "))]);
      renew(total, [day.day, day.total, day.owners, isOpen(day, status)], () => [
        h("h2", {}, longDay(day.day)),
        totalFigure(day.total, isOpen(day, status)),
        day.owners?.map((owner) => muted(`${owner.customer_name} (${owner.customer_id}): ${dollars(owner.credit)}`)),
      ]);
      assets.set(named(day.fleet), asset.asset_id);
      interval.set(
        intervals.map((name) => [name, name]),
        label,
      );
      steps.set(intervals[number - 1], intervals[number + 1]);
      heading.textContent = chosen.row ? `${label}, hour end ${chosen.row.hour_end}` : label;
      charts.set(day, Math.max(number, 0));
      advice.textContent = day.ncpc.absent ?? "";
      credits.hidden = Boolean(day.ncpc.absent);
      renew(credits, day.ncpc, () => !day.ncpc.absent && assetCredits(day.ncpc));
      periods.hidden = day.periods.length === 0;
      byCredit.hidden = credits.hidden && periods.hidden;
      renew(periods, day.periods, () => periodList(day.periods, intervals));
      renew(explanation, chosen, explained);
      alerts.set(day.alerts, day.day);
    },
  };
}

const named = (fleet) => fleet.map(({ asset_id: id, name }) => [id, `${id} ${name}`]);

/** The interval with the largest credit or, if there is none, the last. */
function mostTelling(cells) {
  const largest = largestCredit(cells);
  if (largest > 0) return cells.findIndex((cell) => isCredit(cell) && Number(cell) === largest);
  return cells.findLastIndex((cell) => cell !== null);
}
