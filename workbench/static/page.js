// Making the page's elements. Text is always set as text, and never as HTML.

import { lengthWords } from "./units.js";

// These have the type of an input, whose properties cover those that we use of buttons and lists.
export const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
export const all = (selector) => /** @type {HTMLInputElement[]} */ ([...document.querySelectorAll(selector)]);

export const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });

export const nameOf = (item) => item.name ?? `Unnamed ${item.road_class?.replaceAll("_", " ") ?? item.kind}`;

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showSentences(id, sentences, className = "") {
  element(id).replaceChildren(...sentences.map((sentence) => make("p", { className }, sentence)));
}

// A row for each heading of any column. One that only a later column has stands before the one that it precedes there.
function headingsOf(columns) {
  const headings = [];
  for (const { figures } of columns) {
    let position = headings.length;
    for (const heading of Object.keys(figures).reverse()) {
      if (headings.includes(heading)) position = headings.indexOf(heading);
      else headings.splice(position, 0, heading);
    }
  }
  return headings;
}

// Each of the `columns` has a `title`, and its `figures` by their headings.
export function showTable(id, columns) {
  const titles = columns.map(({ title }) => make("th", { scope: "col" }, title));
  const cells = (heading) => columns.map(({ figures }) => make("td", {}, figures[heading] ?? "–"));
  const rows = headingsOf(columns).map((heading) => make("tr", {}, make("th", { scope: "row" }, heading), ...cells(heading)));
  element(id).hidden = !columns.length;
  element(id).replaceChildren(make("thead", {}, make("tr", {}, make("td"), ...titles)), make("tbody", {}, ...rows));
}

// A line in a list of corridors and crossings.
export function workRow(work, units, onclick) {
  const size = work.length_m ? lengthWords(work.length_m, units) : "crossing";
  return make("li", {}, make("button", { className: "pick", onclick }, work.words), make("span", { className: "note" }, size));
}

// The keyboard keeps its place in a list that is made again.
export function showList(id, items) {
  const buttons = () => all(`#${id} button`);
  const focused = buttons().findIndex((button) => button === document.activeElement);
  element(id).replaceChildren(...items);
  if (focused >= 0) (buttons()[focused] ?? buttons().at(-1))?.focus({ preventScroll: true });
}

// `keys` are pairs of a swatch's class and its meaning.
export function showKeys(keys) {
  const key = ([look, meaning]) => make("span", {}, make("i", { className: `swatch ${look}` }), meaning);
  element("keys").replaceChildren(...keys.map(key));
}

function showBanner(id, text) {
  element(id).hidden = !text;
  element(id).firstChild.textContent = text ?? "";
}

export const showError = (text) => showBanner("error", text);
export const showNotice = (text) => showBanner("notice", text);

// A handler whose failure is told in the page.
export function guarded(action) {
  return async (...given) => {
    try {
      await action(...given);
    } catch (error) {
      showNotice(null);
      showError(error.message);
    }
  };
}

export function onClick(id, action) {
  element(id).addEventListener("click", guarded(action));
}
