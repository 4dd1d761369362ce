// Finding and choosing a street or a crossing, and what can be done with it.

import { correctStress, stressOf } from "./corrections.js";
import { leaveFigures, showFigures } from "./figures.js";
import { optionOf, optionsToAsk } from "./options.js";
import { element, guarded, make, nameOf, number, onClick, showError, showSentences } from "./page.js";
import { post } from "./server.js";
import { sizeOf } from "./units.js";
import { joined, without } from "./work.js";

const NO_CROSSINGS = 'Turn on "Treat crossings" under the options to plan for it.';

const idsOf = (streets) => streets.map((street) => street.segment_id);
const hasStress = (item) => ["street", "crossing"].includes(item.kind);

function todayOf({ kind, facility }) {
  if (kind === "path") return "A path";
  return facility === "calmed" ? "A calmed street" : `Has a ${facility} lane`;
}

function factsOf(bench, street) {
  const stress = stressOf(bench, street);
  if (street.kind === "crossing") {
    return `A crossing: ${street.today}. ${stress ? `Stress ${stress} of 4` : "Its stress is unknown"}.`;
  }
  const rides = street.corrected_per_day;
  const facts = [rides === null ? `Under ${bench.start.min_count} rides in all` : `${number(rides)} rides a day`];
  if (street.all_riders_per_day) facts.push(`About ${number(street.all_riders_per_day)} cyclists a day in all`);
  if (street.potential_per_day) facts.push(`A potential of ${number(street.potential_per_day)} trips a day`);
  if (street.existing || street.facility === "calmed") facts.push(todayOf(street));
  if (street.kind === "street") facts.push(`Traffic stress ${stress} of 4`);
  if (street.collisions) facts.push(`Collisions: ${street.collisions}`);
  return `${facts.join(". ")}.`;
}

/** @param {import("./bench.js").Bench} bench */
export function connectStreets(bench) {
  const { map, start, work } = bench;
  let chosen = null; // The segment ids of the extent that is ticked.
  let tellFacts = () => "";
  let described = 0;

  // `facts` gives a text. `extents` are lists of segment ids by their titles.
  function choose(title, facts, extents, ticked) {
    const radios = Object.entries(extents).map(([extent, ids]) => {
      const radio = make("input", { type: "radio", name: "extent", checked: extent === ticked, onchange: () => setExtent(ids) });
      return make("label", {}, radio, `${extent} (${sizeOf(map.select(ids), start.units)})`);
    });
    element("selection-name").textContent = title;
    tellFacts = facts;
    element("extents").replaceChildren(...radios);
    element("extents").hidden = ticked === "Crossing";
    element("selection").hidden = false;
    setExtent(extents[ticked]);
  }

  function setExtent(ids) {
    chosen = ids;
    map.highlight(ids);
    element("selection-state").textContent = "";
    forgetReasons();
    describe();
  }

  function forgetReasons() {
    showSentences("because", []);
    leaveFigures("alternatives");
    element("alternatives").hidden = true;
  }

  function showStress(items) {
    const corrected = new Set(items.filter(hasStress).map((item) => optionOf(bench, "corrected_stress")[item.segment_id] ?? ""));
    element("stress-choice").hidden = !corrected.size;
    element("stress").value = corrected.size === 1 ? [...corrected][0] : "mixed";
  }

  function deselect() {
    chosen = null;
    map.highlight([]);
    element("selection").hidden = true;
  }

  async function describe() {
    if (!chosen) return;
    const own = ++described;
    const { options, drawing } = work.now;
    const touches = (ids) => without(chosen, ids ?? []).length < chosen.length;
    element("release").hidden = !touches(options.must_build_segments) && !touches(options.never_build_segments);
    element("erase").disabled = !touches(drawing);
    const items = map.select(chosen);
    const isLeftOut = items.every((item) => item.kind === "crossing") && !optionOf(bench, "crossings");
    for (const id of ["insist", "rule-out", "why", "add"]) element(id).disabled = isLeftOut;
    element("selection-facts").textContent = tellFacts();
    showStress(items);
    if (isLeftOut) {
      element("selection-state").textContent = NO_CROSSINGS;
      return;
    }
    const question = { segment_ids: chosen, plan_ids: bench.answer?.segment_ids ?? [], options: optionsToAsk(bench) };
    const state = await post("describe", question).catch(() => ({ words: "" })); // The question itself tells of errors.
    if (own === described) element("selection-state").textContent = state.words;
  }

  function chooseStreet(street, ticked) {
    const facts = () => `${ticked === "Street" ? "Its busiest block: " : ""}${factsOf(bench, street)}`;
    if (street.kind === "crossing") return choose(nameOf(street), () => factsOf(bench, street), { Crossing: [street.segment_id] }, "Crossing");
    const corridor = bench.answer?.corridors.find((one) => one.segment_ids.includes(street.segment_id));
    const extents = { Block: [street.segment_id] };
    if (corridor) extents.Corridor = corridor.segment_ids;
    if (street.name) extents.Street = idsOf(map.select(street.name));
    return choose(nameOf(street), facts, extents, ticked ?? (corridor ? "Corridor" : "Block"));
  }

  function setRule(rule) {
    const { options } = work.now;
    const rules = {};
    for (const name of ["must_build_segments", "never_build_segments"]) {
      rules[name] = name === rule ? joined(options[name], chosen) : without(options[name], chosen);
    }
    work.setOptions(rules);
  }

  async function explain() {
    const asked = chosen;
    const { options } = work.now;
    showSentences("because", ["Planning again with the opposite decision…"], "note");
    const question = { segment_ids: asked, options: optionsToAsk(bench) };
    const told = await post("explain", question).catch((error) => ({ details: [error.message] }));
    if (asked !== chosen || options !== work.now.options) return;
    showSentences("because", told.details);
    await showFigures("alternatives", told.columns ?? [], question.options);
  }

  function find(event) {
    event.preventDefault();
    const typed = element("search").value.trim();
    if (!typed) return;
    const [name] = map.select(typed).length ? [typed] : map.search(typed);
    showError(name ? null : `No street is called "${typed}". Try a part of its name.`);
    if (!name) return;
    const streets = map.select(name);
    const busiest = streets.reduce((best, street) => (street.corrected_per_day > best.corrected_per_day ? street : best));
    chooseStreet(busiest, "Street");
    element("selection-name").focus();
    map.flyTo(streets);
  }

  function chooseWork(work) {
    const [first] = map.select(work.segment_ids);
    if (first?.kind === "crossing") chooseStreet(first);
    else choose(work.words, () => "", { Corridor: work.segment_ids }, "Corridor");
    element("selection-name").focus();
    map.flyTo(work.segment_ids);
  }

  map.setTooltip(({ street, crossing, counter }) => {
    if (counter) return [counter.site ?? "Counter", `${number(Math.round(counter.counted_per_day))} cyclists counted a day.`];
    if (work.tab === "draw") return street && [nameOf(street)]; // More would hide the line.
    const item = crossing ?? street;
    return item && [nameOf(item), factsOf(bench, item)];
  });
  element("search").addEventListener("input", (/** @type {InputEvent} */ event) => {
    const isFromList = (event.inputType ?? "insertReplacementText") === "insertReplacementText";
    if (isFromList) find(event);
    else element("found").replaceChildren(...map.search(element("search").value).map((name) => new Option(name)));
  });
  element("search-form").addEventListener("submit", guarded(find));
  element("stress").addEventListener("change", () => {
    const { value } = element("stress");
    correctStress(bench, idsOf(map.select(chosen).filter(hasStress)), value ? Number(value) : null);
    describe();
  });
  onClick("deselect", deselect);
  onClick("insist", () => setRule("must_build_segments"));
  onClick("rule-out", () => setRule("never_build_segments"));
  onClick("release", () => setRule(null));
  onClick("why", explain);
  onClick("add", () => work.change({ drawing: joined(work.now.drawing, chosen) }));
  onClick("erase", () => work.change({ drawing: without(work.now.drawing, chosen) }));
  bench.addEventListener("answer", describe);
  work.addEventListener("change", forgetReasons);
  return { chooseStreet: (street) => (street ? chooseStreet(street) : deselect()), chooseWork };
}
