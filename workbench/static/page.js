// Making the page's elements. Text is always set as text, and never as HTML.

export const element = (id) => document.getElementById(id);
export const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });
export const metres = (length) => (length < 1000 ? `${Math.round(length)} m` : `${(length / 1000).toFixed(1)} km`);
export const lengthOf = (streets) => streets.reduce((sum, street) => sum + street.length_m, 0);

export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showSentences(id, sentences, className = "") {
  element(id).replaceChildren(...sentences.map((sentence) => make("p", { className }, sentence)));
}

// `columns` are pairs of a title and the figures by their headings.
export function showTable(id, columns) {
  const headings = Object.keys(columns[0]?.[1] ?? {});
  const titles = columns.map(([title]) => make("th", { scope: "col" }, title));
  const cells = (heading) => columns.map(([, figures]) => make("td", {}, figures[heading] ?? "–"));
  const rows = headings.map((heading) => make("tr", {}, make("th", { scope: "row" }, heading), ...cells(heading)));
  element(id).replaceChildren(make("thead", {}, make("tr", {}, make("td"), ...titles)), make("tbody", {}, ...rows));
}

// The keyboard keeps its place in a list that is made again.
export function showList(id, items) {
  const buttons = () => [...element(id).querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement);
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
