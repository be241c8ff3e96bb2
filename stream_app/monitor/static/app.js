// Shows the view that the address names, and keeps it up to date.
//
// A view is `{ bar, body, load, show }`. `load(status)` fetches; `show(data, status)` draws, and returns a sentence if
// there is nothing to draw. Its `entrance`, if it has one, takes the keyboard when another view leads to it.
// An address may end in the id of the part that answers it, which is then brought into sight.

import { filters, go, link, parameters } from "./address.js";
import { Refusal, api, get } from "./api.js";
import { assetView } from "./asset.js";
import { showConnection } from "./connection.js";
import { h } from "./dom.js";
import { monthView } from "./month.js";
import { reportsView } from "./reports.js";
import { todayView } from "./today.js";

const POLL_MS = 1000;
const DEMO_POLL_MS = 250;
const VIEWS = { "/": todayView, "/asset": assetView, "/reports": reportsView, "/month": monthView };

const main = document.querySelector("main");
const notice = h("p", { class: "card empty", hidden: true });
const views = {};
let loaded = {};
let current = null;
let shownAddress = null;
let wantsFocus = false;
let wantsAnswerInSight = true;
let today = null;
let timer = null;
let isBusy = false;

function currentView() {
  const path = location.pathname;
  views[path] ??= VIEWS[path]();
  if (!main.contains(views[path].bar)) {
    wantsFocus = main.contains(document.activeElement);
    if (wantsFocus) current.focused = document.activeElement;
    current = views[path];
    views[path].body.hidden = notice.hidden = true;
    main.replaceChildren(h("div", { class: "stack" }, views[path].bar, notice, views[path].body));
    scrollTo(0, 0);
  }
  pointTabs();
  return views[path];
}

function pointTabs() {
  const { day, month } = parameters();
  for (const tab of document.querySelectorAll("nav a")) {
    const when = tab.pathname === "/month" ? { month: day?.slice(0, 7) ?? month } : day ? { day } : { month };
    // Without its date, Today goes on to the next day by itself.
    const follows = tab.pathname === "/" && day === today;
    tab.href = link(tab.pathname, { ...(!follows && when), ...filters() });
    tab.ariaCurrent = tab.pathname === location.pathname ? "page" : null;
    if (tab.ariaCurrent) document.title = `${tab.textContent} · dloc`;
  }
}

async function load(view, status) {
  if (status.days.length === 0) {
    const isDone = status.source === "files" && status.state === "complete";
    return {
      absent: isDone ? "These files have no day to settle." : "No data yet. It will appear here as it arrives.",
    };
  }
  try {
    return await view.load(status);
  } catch (error) {
    if (error.status === 400 || error.status === 404) return { absent: error.message };
    throw error;
  }
}

/** Returns the address, which the view may have added to. */
function show(view, data, status) {
  view.body.hidden = false;
  const absent = data.absent ?? view.show(data, status);
  view.bar.hidden = status.days.length === 0;
  view.body.hidden = Boolean(absent);
  notice.hidden = !absent;
  if (notice.textContent !== (absent ?? "")) notice.textContent = absent ?? "";
  main.classList.remove("unanswered");
  if (wantsFocus) (view.focused?.isConnected ? view.focused : view.entrance)?.focus({ preventScroll: true });
  shownAddress = location.href;
  wantsFocus = false;
  pointTabs();
  return shownAddress;
}

function bringAnswerIntoSight() {
  const answer = location.hash && document.getElementById(location.hash.slice(1));
  const top = answer ? answer.getBoundingClientRect().top : 0;
  if (top < 0 || top > innerHeight / 3) answer.scrollIntoView();
  wantsAnswerInSight = false;
}

/** The figures on show are not those that the controls now ask for. */
function hideStaleFigures() {
  current.body.hidden = true;
  notice.hidden = false;
  notice.textContent = "This cannot be shown until the monitor answers.";
  main.classList.add("unanswered");
}

async function refresh() {
  if (isBusy) return;
  clearTimeout(timer);
  isBusy = true;
  let address = location.href;
  let status = null;
  try {
    const view = currentView();
    status = await get(api`/status`);
    today = status.now?.slice(0, 10) === status.latest_day ? status.latest_day : null;
    const key = JSON.stringify([status.changes, status.state, status.latest_day, status.now?.slice(0, 15)]);
    const isNew = key !== loaded.key || address !== loaded.address || loaded.data.isWaiting;
    if (isNew) loaded = { key, data: await load(view, status) };
    if (address !== location.href) loaded = {};
    else if (isNew) address = loaded.address = show(view, loaded.data, status);
    else if (!loaded.data.absent) view.tick?.(loaded.data, status);
    showConnection(status);
    if (wantsAnswerInSight && address === location.href) bringAnswerIntoSight();
  } catch (error) {
    if (error.status === 401) return location.reload();
    loaded = {};
    if (address !== shownAddress) hideStaleFigures();
    showConnection(null, error instanceof Refusal ? error.message : null);
    if (!(error instanceof Refusal)) console.error(error);
  }
  isBusy = false;
  main.ariaBusy = address !== location.href;
  const pause = status?.source === "demo" && status.state === "live" ? DEMO_POLL_MS : POLL_MS;
  if (address !== location.href) refresh();
  else if (!document.hidden) timer = setTimeout(refresh, pause);
}

document.addEventListener("click", (event) => {
  const anchor = event.target.closest("a[href]:not([data-file])");
  if (anchor && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
    event.preventDefault();
    go(anchor.href);
  }
});
addEventListener("popstate", () => {
  main.ariaBusy = true;
  wantsAnswerInSight = true;
  refresh();
});
document.addEventListener("visibilitychange", refresh);
refresh();
