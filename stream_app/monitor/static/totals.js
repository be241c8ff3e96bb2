// A total, with all that qualifies it.

import { badge, h, muted } from "./dom.js";
import { counted, dollars } from "./format.js";

export function totalFigure({ credit, estimated, reported, gaps, status }) {
  const differs = reported != null && reported !== credit;
  return [
    h("div", { class: "figure" }, h("span", { class: "credit" }, dollars(credit)), badge(status)),
    gaps > 0 && h("p", { class: "bad small" }, `${counted(gaps, "gap")} left out`),
    status === "incomplete" && gaps === 0 && muted("More rows are still to come"),
    Number(estimated) > 0 && muted(`${estimated === credit ? "All" : dollars(estimated)} of it rests on estimates`),
    reported != null &&
      muted(differs ? `The reports so far total ${dollars(reported)}` : "Equal to the reports' total"),
  ];
}
