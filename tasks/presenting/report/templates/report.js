// The report's live map: its tooltips, its switches and its slider of budgets.

import { createMap } from "./map.js";

const element = (id) => document.getElementById(id);
const all = (selector) => /** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll(selector));
const live = JSON.parse(element("live").textContent);
const slider = /** @type {HTMLInputElement} */ (element("slider"));
const planStop = live.stops.findIndex((stop) => stop.isPlan);
const number = (value) => value.toLocaleString("en");
const signed = (value) => `${value > 0 ? "+" : "−"}${number(Number(Math.abs(value).toPrecision(2)))}`;

function describeCrossing(crossing) {
  const stress = crossing.stress ? `Stress ${crossing.stress} of 4` : "Its stress is unknown";
  const inPlan = crossing.number ? ` In the plan: crossing X${crossing.number}, phase ${crossing.phase}.` : "";
  const joins = live.joins[`X${crossing.number}`];
  return [crossing.name, `A crossing: ${crossing.today}. ${stress}.${inPlan}${joins ? ` ${joins}.` : ""}`];
}

function schoolWords({ school_share_before: before, school_share_after: after }) {
  if (before >= 0.5) return "Its homes reach a school on quiet streets today";
  return after >= 0.5 ? "Its homes reach a school on quiet streets with the plan" : "Its homes reach no school on quiet streets";
}

function todayOf({ kind, facility }) {
  if (kind === "path") return "A path";
  return facility === "calmed" ? "A calmed street" : `Has a ${facility} lane`;
}

function describe({ street, crossing, counter, school }) {
  if (school) return [school.name ?? "A school", ""];
  if (counter) return [counter.site ?? "Counter", `${number(Math.round(counter.counted_per_day))} cyclists counted a day.`];
  if (crossing) return describeCrossing(crossing);
  if (!street) return null;
  const rides = street.corrected_per_day;
  const parts = [];
  if (live.hasRides) parts.push(rides === null ? `Under ${live.minCount} rides in all` : `${number(rides)} rides a day`);
  if (street.school_share_after !== null) parts.push(schoolWords(street));
  if (street.all_riders_per_day) parts.push(`About ${number(street.all_riders_per_day)} cyclists a day in all`);
  if (street.potential_per_day) parts.push(`A potential of ${number(street.potential_per_day)} trips a day`);
  if (street.change_per_day && live.hasRides) parts.push(`With the plan: ${signed(street.change_per_day)} rides a day, moved and new`);
  const entry = street.enters_at_budget !== null && live.stops.find((stop) => stop.budget >= street.enters_at_budget);
  if (street.corridor) parts.push(`${street.new_facility === "calmed" ? "Calmed in" : "In"} the plan: corridor ${street.corridor}, phase ${street.phase}`);
  else if (street.existing) parts.push(todayOf(street));
  else if (street.kind !== "street") parts.push("No lane can be built here");
  else if (entry) parts.push(`On the slider from ${entry.budgetWords}`);
  if (live.joins[street.corridor]) parts.push(live.joins[street.corridor]);
  if (street.island) parts.push(`On island ${street.island}`);
  if (street.kind === "street") parts.push(`Traffic stress ${street.stress} of 4`);
  if (street.collisions) parts.push(`Collisions: ${street.collisions}`);
  return [street.name ?? `Unnamed ${street.road_class.replaceAll("_", " ")}`, `${parts.join(". ")}.`];
}

// At the plan's own budget the map shows the plan; at any other, the curve's streets up to that budget.
function showBudget(map, position) {
  slider.value = position;
  const stop = live.stops[position];
  if (stop.isPlan) map.setPlan((item) => item.corridor || item.number, (street) => live.phaseColours[street.phase - 1]);
  else map.setPlan((street) => street.enters_at_budget !== null && street.enters_at_budget <= stop.budget);
  map.setNumbers(stop.isPlan ? live.numbers : []);
  element("readout").textContent = stop.text;
  slider.setAttribute("aria-valuetext", stop.text);
  for (const key of all("[data-with-plan]")) {
    key.hidden = (key.dataset.withPlan === "true") !== stop.isPlan;
  }
}

/** @param {import("./map.js").StreetMap} map */
function connect(map) {
  const stockOuts = live.stockOuts.map((area) => ({ ...area, radius: 8, opacity: 0.2 + 0.6 * area.empty_share }));
  map.setPoints("areas", stockOuts, map.colours.stock_out);
  map.setPoints("schools", live.schools.map((school) => ({ ...school, radius: 4 })));
  map.setChange("change_per_day");
  map.setTooltip(describe);
  for (const box of all("[data-overlay]")) {
    const apply = () => map.show(box.dataset.overlay.split(" "), box.checked);
    box.addEventListener("change", apply);
    apply();
  }
  for (const link of all("[data-corridor], [data-crossing]")) {
    const { corridor, crossing } = link.dataset;
    const isOwn = (item) => item.corridor === Number(corridor) || item.number === Number(crossing);
    link.addEventListener("click", () => {
      showBudget(map, planStop);
      map.highlight(isOwn);
      map.flyTo(isOwn);
    });
  }
  slider.addEventListener("input", () => showBudget(map, slider.valueAsNumber));
  element("reset").addEventListener("click", () => showBudget(map, planStop));
  showBudget(map, planStop);
}

// Without WebGL, or if anything fails, the still map stays.
let map = null;
try {
  document.body.classList.add("has-map");
  const { tiles, credit, inMiles } = live;
  const options = { focus: (street) => street.in_focus, tiles, credit, inMiles, withinPage: true };
  map = await createMap(element("map"), element("packed").textContent, options);
} finally {
  document.body.classList.toggle("has-map", map !== null);
}
if (map) {
  Object.assign(window, { planMap: map }); // For the tests and the browser's console. No script reads it.
  connect(map);
  await map.idle();
}
document.body.dataset.ready = "true";
