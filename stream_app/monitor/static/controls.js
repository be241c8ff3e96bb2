// The controls above a view. Each is built once, changes the address, and is told what to show.

import { change, parameters } from "./address.js";
import { h, renew } from "./dom.js";
import { KINDS } from "./format.js";

/** `set(options, value)` takes [value, words] pairs. A value from the address that is not among them is added. */
export function chooser(label, name, options) {
  const select = h("select", { onchange: () => change({ [name]: select.value }, options) });
  return {
    element: h("label", {}, label, select),
    set(pairs, value = parameters()[name] ?? "") {
      const all = pairs.some(([key]) => String(key) === String(value)) ? pairs : [...pairs, [value, value]];
      renew(select, all, () => all.map(([key, words]) => h("option", { value: key }, words)));
      if (select.value !== String(value)) select.value = value;
    },
  };
}

/** Arrows around a control. `set` takes the values that they lead to, or nothing at an end. */
export function stepper(what, name, control, options) {
  const targets = [];
  const buttons = [
    ["Previous", "‹"],
    ["Next", "›"],
  ].map(([word, sign], n) => {
    const onclick = () => targets[n] && change({ [name]: targets[n] }, options);
    return h("button", { "aria-label": `${word} ${what}`, title: `${word} ${what}`, onclick }, sign);
  });
  return {
    element: h("div", { class: "together" }, buttons[0], control, buttons[1]),
    set(...values) {
      values.forEach((value, n) => ((targets[n] = value), (buttons[n].ariaDisabled = !value)));
    },
  };
}

export const dayOf = (status) => parameters().day ?? status.latest_day;

/** Its arrows lead to the nearest days that have data. Clearing it follows the latest day. */
export function dayPicker() {
  const onchange = () => (input.value === "" || input.value >= "2000") && change({ day: input.value });
  const input = h("input", { type: "date", onchange });
  const steps = stepper("day", "day", h("label", {}, "Operating day", input));
  return {
    element: steps.element,
    set(day, days) {
      if (document.activeElement !== input) input.value = day;
      steps.set(
        days.findLast((other) => other < day),
        days.find((other) => other > day),
      );
    },
  };
}

export function filterControls() {
  const [customer, subaccount, kind] = ["Customer", "Subaccount", "Kind"].map((l) => chooser(l, l.toLowerCase()));
  const named = (choices) => [["", "All"], ...choices.map(({ id, name }) => [id, name ? `${name} (${id})` : id])];
  return {
    elements: [customer.element, subaccount.element, kind.element],
    set(choices) {
      customer.set(named(choices.customers));
      subaccount.set(named(choices.subaccounts));
      kind.set([["", "All"], ...Object.entries(KINDS)]);
    },
  };
}
