// The style sheet's colours, for what is drawn on a canvas. They follow the system's light or dark mode.

const style = getComputedStyle(document.documentElement);
const known = new Map();

export const FONT = style.fontFamily;

export function colour(name) {
  if (!known.has(name)) known.set(name, style.getPropertyValue(`--${name}`).trim());
  return known.get(name);
}

// The address holds all that a view shows, so loading it again loses nothing.
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => location.reload());
