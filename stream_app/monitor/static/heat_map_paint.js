// Paints the part of the heat map that is in sight, so a thousand assets cost no more than thirty.

import { FONT, paintCells } from "./cells.js";
import { dollars } from "./format.js";

export const AXIS = 22;
const NAMES = 250;
const CREDITS = 100;

export const rowHeight = (assets) => (assets.length <= 16 ? 27 : 18);

export const plotOf = (width) => ({ left: NAMES, width: width - NAMES - CREDITS });

export function paintHeatMap(canvas, { assets, intervals, largest, cursor, scrolled, width, height }) {
  const context = canvas.getContext("2d");
  const [plot, step] = [plotOf(width), rowHeight(assets)];
  const xOf = (number) => Math.round(plot.left + (number * plot.width) / intervals.length);
  const write = (text, x, y, textAlign, fillStyle) =>
    Object.assign(context, { textAlign, fillStyle }).fillText(text, x, y);
  const fill = (fillStyle, ...box) => Object.assign(context, { fillStyle }).fillRect(...box);
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  context.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(context, { font: `${step > 20 ? 13 : 12}px ${FONT}`, textBaseline: "middle" });

  for (let number = 0; number <= intervals.length; number += 12) fill("#eef1f5", xOf(number), AXIS, 1, height);
  const end = Math.min(assets.length, Math.ceil((scrolled + height) / step));
  for (let row = Math.floor(scrolled / step); row < end; row++) {
    const [asset, top] = [assets[row], AXIS + row * step - Math.round(scrolled)];
    const [middle, inset] = [top + step / 2 + 1, step > 20 ? 3 : 2];
    if (row === cursor?.row) fill("#1463ad14", 0, top, width, step);
    write(asset.asset_id, plot.left - 10, middle, "right", "#566473");
    const room = plot.left - 22 - context.measureText(asset.asset_id).width;
    write(shortened(context, asset.name, room), 2, middle, "left", "#17222e");
    write(dollars(asset.credit), width - 4, middle, "right", Number(asset.credit) ? "#17222e" : "#566473");
    paintCells(context, asset.cells, { ...plot, top: top + inset, height: step - 2 * inset }, largest);
    if (row === cursor?.row) {
      const [x, next] = [xOf(cursor.number), xOf(cursor.number + 1)];
      Object.assign(context, { strokeStyle: "#17222e", lineWidth: 2 }).strokeRect(
        x - 1,
        top + 1,
        next - x + 2,
        step - 2,
      );
    }
  }

  fill("#fff", 0, 0, width, AXIS);
  fill("#b9c3ce", 0, AXIS - 1, width, 1);
  context.font = `12px ${FONT}`;
  write("Asset", 2, 10, "left", "#566473");
  write("Credit", width - 4, 10, "right", "#566473");
  const between = plot.width > 1150 ? 12 : plot.width > 600 ? 24 : 48;
  for (let number = 0; number < intervals.length; number += between) {
    fill("#b9c3ce", xOf(number), 4, 1, AXIS - 4);
    write(intervals[number], xOf(number) + 4, 10, "left", "#566473");
  }
}

function shortened(context, text, room) {
  const letters = [...text];
  if (context.measureText(text).width <= room) return text;
  while (letters.length && context.measureText(`${letters.join("")}…`).width > room) letters.pop();
  return `${letters.join("")}…`;
}
