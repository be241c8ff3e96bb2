// A total, with all that qualifies it.

import { badge, h, muted } from "./dom.js";
import { counted, dollars } from "./format.js";

/** `isOpen` says that the total is of a day that has not closed. */
export function totalFigure(total, isOpen) {
  const { title, credit, estimated, in_doubt, reported, gaps, doubts, unread, status } = total;
  const differs = reported != null && reported !== credit;
  const bad = (words) => h("p", { class: "bad small" }, words);
  return [
    h("div", { class: "figure" }, h("span", { class: "credit" }, dollars(credit)), badge(status)),
    muted(title),
    gaps > 0 && bad(`${counted(gaps, "gap")} left out`),
    unread > 0 && bad(`${counted(unread, "interval")} left out after the last meter read`),
    doubts > 0 && bad(`${in_doubt === null ? "Some of it is" : dollars(in_doubt)} in doubt, in ${counted(doubts, "row")}`),
    isOpen && muted("More rows are still to come"),
    Number(estimated) > 0 && muted(`${estimated === credit ? "All" : dollars(estimated)} of it rests on estimates`),
    reported != null &&
      muted(differs ? `The reports so far total ${dollars(reported)}` : "Equal to the reports' total"),
  ];
}

export const isOpen = (day, status) => !day.is_closed && status.now !== null;
