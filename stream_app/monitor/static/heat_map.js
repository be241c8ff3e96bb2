// Assets by interval. The pointer or the arrow keys pick a cell, which is read out in words below the map.

import { describe, largestCredit, legend } from "./cells.js";
import { h, renew } from "./dom.js";
import { AXIS, paintHeatMap, plotOf, rowHeight } from "./heat_map_paint.js";

const HINT = "Point at a cell, or use the arrow keys, to read it. Click or press Enter to open it.";
const clamp = (value, size) => Math.max(0, Math.min(value, size - 1));

/** `open(assetId, interval)` is called for a cell that is chosen; `interval` is null for an asset's name. */
export function heatMap(open) {
  let day = { assets: [], intervals: [], codes: {}, largest: 0 };
  let picked = null;
  const canvas = h("canvas", {
    tabindex: 0,
    role: "application",
    "aria-label": `Heat map of assets by interval. ${HINT}`,
    onpointermove: (event) => pick(cellAt(event)),
    onpointerleave: () => canvas.matches(":focus-visible") || pick(null),
    onclick: (event) => choose(cellAt(event)),
    onfocus: () => canvas.matches(":focus-visible") && move(cursor() ?? { row: 0, number: latestOf(0) }),
    // The cursor is kept while another view is shown, so that going back finds it where it was.
    onblur: () => setTimeout(() => canvas.isConnected && pick(null)),
    onkeydown: press,
  });
  const sheet = h("div", {}, canvas);
  const frame = h("div", { class: "heat-map", onscroll: paint }, sheet);
  const readout = h("p", { class: "readout", "aria-live": "polite" });
  const key = h("div", { class: "legend" });
  new ResizeObserver(() => canvas.clientWidth === frame.clientWidth || requestAnimationFrame(paint)).observe(frame);

  const latestOf = (row) => Math.max(day.assets[row]?.cells.findLastIndex((cell) => cell !== null) ?? 0, 0);

  // The cursor follows its asset when a new total changes the order.
  function cursor() {
    const row = day.assets.findIndex((asset) => asset.asset_id === picked?.id);
    return row < 0 ? null : { row, number: clamp(picked.number, day.intervals.length) };
  }

  function cellAt({ offsetX, offsetY }) {
    const plot = plotOf(canvas.clientWidth);
    const row = Math.floor((offsetY - AXIS + frame.scrollTop) / rowHeight(day.assets, frame.clientWidth));
    const number = Math.floor(((offsetX - plot.left) / plot.width) * day.intervals.length);
    return offsetY >= AXIS && row < day.assets.length ? { row, number } : null;
  }

  function pick(cell) {
    picked = cell && { id: day.assets[cell.row]?.asset_id, number: cell.number };
    paint();
  }

  function choose(cell) {
    if (cell) open(day.assets[cell.row].asset_id, day.intervals[cell.number] ?? null);
  }

  function move({ row, number }) {
    const step = rowHeight(day.assets, frame.clientWidth);
    const to = clamp(row, day.assets.length);
    frame.scrollTop = Math.min(to * step, Math.max(frame.scrollTop, (to + 1) * step + AXIS - frame.clientHeight));
    pick({ row: to, number: clamp(number, day.intervals.length) });
  }

  function press(event) {
    const { row, number } = cursor() ?? { row: 0, number: 0 };
    const along = event.shiftKey ? 12 : 1;
    const moves = {
      ArrowLeft: { number: number - along },
      ArrowRight: { number: number + along },
      ArrowUp: { row: row - 1 },
      ArrowDown: { row: row + 1 },
      PageUp: { row: row - 20 },
      PageDown: { row: row + 20 },
      Home: { number: 0 },
      End: { number: latestOf(row) },
    };
    if (event.key === "Enter") choose(cursor());
    if (!Object.hasOwn(moves, event.key) || event.altKey || event.metaKey) return;
    event.preventDefault();
    move({ row, number, ...moves[event.key] });
  }

  function paint() {
    const whole = AXIS + day.assets.length * rowHeight(day.assets, frame.clientWidth);
    const height = Math.min(whole, Math.max(460, innerHeight - 450));
    sheet.style.height = `${whole}px`;
    frame.style.maxHeight = `${height + (frame.offsetHeight - frame.clientHeight)}px`;
    const at = cursor();
    paintHeatMap(canvas, { ...day, cursor: at, scrolled: frame.scrollTop, width: frame.clientWidth, height });
    const asset = at && day.assets[at.row];
    const words = asset && `${asset.name} (${asset.asset_id}) at ${day.intervals[at.number]}: `;
    const doubt = asset?.doubted.includes(at.number) ? ", in doubt" : "";
    renew(readout, asset ? words + describe(asset.cells[at.number], day.codes) + doubt : HINT, (text) => text);
    readout.classList.toggle("muted", !asset);
  }

  return {
    element: h("div", {}, frame, h("div", { class: "under-map" }, readout, key)),
    set(assets, intervals, codes) {
      const largest = assets.reduce((most, asset) => Math.max(most, largestCredit(asset.cells)), 0);
      day = { assets, intervals, codes, largest };
      renew(key, largest, legend);
      paint();
    },
  };
}
