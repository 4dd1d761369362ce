// The budget, and the form that the server derives from a scenario's options.

import { element, make, onClick } from "./page.js";

const SLIDER_REACH = 3; // Times the scenario's budget.
const SLIDER_STEPS = 60;

export const optionOf = ({ start, work }, name) => work.now.options[name] ?? start.values[name];

// While crossings are not treated, the server knows none. Rules and drawings keep theirs for when they are again.
export function plannable(bench, ids) {
  return optionOf(bench, "crossings") ? ids : ids.filter((id) => bench.map.street(id)?.kind !== "crossing");
}

export function optionsToAsk(bench) {
  const sent = ([name, value]) => [name, name.endsWith("_segments") ? plannable(bench, value) : value];
  return Object.fromEntries(Object.entries(bench.work.now.options).map(sent));
}

// How many of the server's units, money or kilometres, make one of those that the planner sees.
const scaleOf = (start, unit) => (unit === "budget" ? 1 : start.units.km_per_long);

// The `amount` is in money, or in the workspace's unit of length.
export function budgetOf({ start, work }) {
  const { options } = work.now;
  const source = "budget" in options || "budget_km" in options ? options : start.values;
  const unit = source.budget == null ? "budget_km" : "budget";
  return { unit, amount: Number((source[unit] / scaleOf(start, unit)).toFixed(3)) };
}

function connectBudget(bench) {
  const { start, work } = bench;
  const slider = element("slider");
  const field = element("budget");
  const reaches = {};
  const set = (unit, amount, how) => {
    const sent = amount === null ? null : amount * scaleOf(start, unit);
    work.setOptions({ budget: null, budget_km: null, [unit]: sent }, how);
  };
  const setAmount = (amount, how) => set(budgetOf(bench).unit, amount, how);
  element("unit").append(new Option(start.units.long, "budget_km"));
  if (start.has_costs) element("unit").append(new Option(start.currency || "money", "budget"));

  slider.addEventListener("input", () => setAmount(slider.valueAsNumber, { isTrial: true }));
  slider.addEventListener("change", () => setAmount(slider.valueAsNumber));
  field.addEventListener("change", () => setAmount(field.value ? field.valueAsNumber : null));
  element("unit").addEventListener("change", () => {
    const unit = element("unit").value;
    const spent = (unit === "budget" ? bench.answer?.cost : bench.answer?.length_km) ?? 0;
    set(unit, Number((spent / scaleOf(start, unit)).toPrecision(2)));
  });

  return () => {
    const { unit, amount } = budgetOf(bench);
    reaches[unit] ||= SLIDER_REACH * (start.values[unit] / scaleOf(start, unit) || amount);
    if (amount > reaches[unit]) reaches[unit] = 2 * amount;
    slider.max = reaches[unit] || 10;
    slider.step = String(10 ** Math.floor(Math.log10(Number(slider.max) / SLIDER_STEPS)));
    slider.value = field.value = String(amount);
    element("unit").value = unit;
  };
}

// Each gives the control, and functions that read and write its value.
const CONTROLS = {
  switch() {
    const control = make("input", { type: "checkbox" });
    return { control, read: () => control.checked, write: (value) => (control.checked = value) };
  },
  number(field) {
    const control = make("input", { type: "number", step: field.is_whole ? 1 : "any", min: field.min ?? "", max: field.max === null ? "" : field.max / field.scale });
    if (field.name === "alpha") control.step = 0.01;
    const shown = (value) => (field.scale === 1 ? value : Number((value / field.scale).toPrecision(4))); // In feet or miles.
    return {
      control,
      read: () => (control.value ? control.valueAsNumber * field.scale : null),
      write: (value) => (control.value = value == null ? "" : shown(value)),
    };
  },
  text() {
    const control = make("input", { type: "text" });
    return { control, read: () => control.value.trim() || null, write: (value) => (control.value = value ?? "") };
  },
  choice(field) {
    const control = make("select", {}, ...field.choices.map((choice) => new Option(choice.replaceAll("-", " "), choice)));
    return { control, read: () => control.value, write: (value) => (control.value = value) };
  },
  choices(field) {
    const boxes = field.choices.map((value) => make("input", { type: "checkbox", value }));
    const labels = boxes.map((box) => make("label", {}, box, box.value));
    return {
      control: make("span", { role: "group", ariaLabel: field.title }, ...labels),
      read: () => boxes.filter((box) => box.checked).map((box) => box.value),
      write: (values) => boxes.forEach((box) => (box.checked = values.includes(box.value))),
    };
  },
};

function connectField(bench, field) {
  const { start, work } = bench;
  const { control, read, write } = CONTROLS[field.kind](field);
  const help = make("small", { id: `help-${field.name}` }, field.description);
  control.id = `option-${field.name}`;
  control.setAttribute("aria-describedby", help.id);
  const label = make("label", { htmlFor: control.id }, field.title);
  const row = make("div", { className: "field", title: field.description }, label, control, help);
  element(field.is_first ? "first-fields" : "more-fields").append(row);

  control.addEventListener("change", () => {
    const isScenarios = JSON.stringify(read()) === JSON.stringify(start.values[field.name]);
    const excluded = Object.fromEntries(field.excludes.map((name) => [name, null]));
    work.setOptions({ ...excluded, [field.name]: isScenarios ? null : read() });
  });
  return () => {
    const { options } = work.now;
    const isExcluded = field.excludes.some((name) => name in options);
    write(isExcluded ? null : optionOf(bench, field.name));
    row.hidden = field.is_of_utility && optionOf(bench, "maximise") !== "utility";
    row.classList.toggle("changed", field.name in options);
  };
}

/** @param {import("./bench.js").Bench} bench */
export function connectOptions(bench) {
  const { start, work } = bench;
  const fields = start.fields.filter((field) => !["budget", "budget_km"].includes(field.name));
  const updates = [connectBudget(bench), ...fields.map((field) => connectField(bench, field))];
  onClick("reset", () => work.setOptions(Object.fromEntries(start.fields.map((field) => [field.name, null]))));
  work.addEventListener("change", () => {
    for (const update of updates) update();
    element("reset").hidden = !start.fields.some((field) => field.name in work.now.options);
  });
}
