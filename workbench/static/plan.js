// Asking the present question, showing its answers, and saving one.

import { leaveFigures, showFigures } from "./figures.js";
import { optionsToAsk, plannable } from "./options.js";
import { element, guarded, make, nameOf, showError, showKeys, showList, showNotice, showSentences, workRow } from "./page.js";
import { answers, post } from "./server.js";
import { sizeOf } from "./units.js";
import { without } from "./work.js";

const RULES = { must_build_segments: ["insisted", "Insisted on"], never_build_segments: ["ruled-out", "Ruled out"] };

export const isAsking = (work) => ["solve", "draw"].includes(work.tab);

function questionOf(bench) {
  const options = optionsToAsk(bench);
  if (bench.work.tab !== "draw") return options;
  const drawing = plannable(bench, bench.work.now.drawing);
  return { ...options, must_build_segments: [], never_build_segments: [], given_segments: drawing };
}

function drawOnMap({ map, work, answer }) {
  const isDrawing = work.tab === "draw";
  const shown = answer?.is_given === isDrawing ? answer : null;
  const planIds = shown?.segment_ids ?? [];
  const otherIds = without(shown?.other_ids, planIds);
  const insisted = work.now.options.must_build_segments ?? [];
  const ruledOut = new Set(work.now.options.never_build_segments);
  const marked = isDrawing ? without(work.now.drawing, planIds) : [...insisted, ...ruledOut];
  const keys = [["plan", isDrawing ? "Your drawing" : "The plan"]];
  if (shown?.crossing_ids.length) keys.push(["ring", "A crossing that is treated"]);
  if (otherIds.length) keys.push(["other", isDrawing ? "The best at this cost" : "Given up for your rules"]);
  if (isDrawing && marked.length) keys.push(["ignored", "Drawn, but not built"]);
  if (!isDrawing && insisted.length) keys.push(RULES.must_build_segments);
  if (!isDrawing && ruledOut.size) keys.push(RULES.never_build_segments);
  showKeys(keys);
  map.setPlan(planIds);
  map.compare([], otherIds);
  map.mark(marked, (street) => (!isDrawing && ruledOut.has(street.segment_id) ? map.colours.collision : map.colours.ink));
}

function showAnswer(bench, options, chooseWork) {
  const { answer, map, start } = bench;
  const rowOf = (one) => workRow(one, start.units, () => chooseWork(one));
  element("verdict").textContent = answer.verdict;
  showFigures("figures", answer.columns, options, { isFinal: answer.is_final });
  element("covered").textContent = answer.covered;
  showSentences("details", answer.details);
  element("corridor-count").textContent = `(${answer.corridors.length})`;
  showList("corridor-list", answer.corridors.map(rowOf));
  const crossings = map.select(answer.crossing_ids).map((crossing) => ({ words: nameOf(crossing), segment_ids: [crossing.segment_id] }));
  crossings.sort((one, other) => one.words.localeCompare(other.words));
  element("crossings").hidden = !crossings.length;
  element("crossing-count").textContent = `(${crossings.length})`;
  showList("treated", crossings.map(rowOf));
  if (isAsking(bench.work)) drawOnMap(bench);
}

// A row for each street that has a rule.
function showRules({ map, start, work }) {
  const rows = Object.entries(RULES).flatMap(([rule, [look, verb]]) => {
    const ids = work.now.options[rule] ?? [];
    const byName = Map.groupBy(map.select(ids), (street) => street.name ?? "Unnamed street");
    return [...byName].map(([name, streets]) => {
      const lift = () => work.setOptions({ [rule]: without(ids, streets.map((street) => street.segment_id)) });
      return make(
        "li",
        {},
        make("i", { className: `swatch ${look}` }),
        make("button", { className: "pick", onclick: () => map.flyTo(streets) }, `${verb}: ${name}`),
        make("span", { className: "note" }, sizeOf(streets, start.units)),
        make("button", { onclick: lift, ariaLabel: `Lift the rule for ${name}` }, "Lift"),
      );
    });
  });
  showList("rules", rows);
  element("rules-section").hidden = !rows.length;
}

/** @param {import("./bench.js").Bench} bench */
export function connectPlan(bench, chooseWork, loadStored) {
  const { work } = bench;
  const panel = element("answer");
  let asked = null;
  let isSaving = false;

  // Only a plan that answers the present question can be saved.
  function setStale(isStale) {
    panel.classList.toggle("stale", isStale);
    element("save").disabled = isStale || isSaving || !bench.answer.segment_ids.length;
  }

  async function ask(question) {
    const own = { text: JSON.stringify(question), isDone: false };
    if (own.text === asked?.text) return;
    const options = optionsToAsk(bench);
    asked = own;
    leaveFigures("figures");
    panel.ariaBusy = "true";
    setStale(true);
    showError(null);
    if (!isSaving) showNotice(null);
    try {
      for await (const answer of answers(question)) {
        if (asked !== own) return;
        bench.receive(answer);
        own.isDone = answer.is_final;
        setStale(false);
        showAnswer(bench, options, chooseWork);
      }
    } catch (error) {
      if (asked === own) showError(error.message);
    }
    if (asked !== own) return;
    panel.ariaBusy = "false";
    if (!own.isDone) asked = null; // It failed, or another window asked something. It may be asked again.
  }

  function update() {
    showRules(bench);
    if (isAsking(work)) drawOnMap(bench);
    if (isAsking(work) || !bench.solved) ask(questionOf(bench));
  }

  async function save(event) {
    event.preventDefault();
    showNotice("Saving…");
    isSaving = true;
    element("save").disabled = true;
    try {
      const saved = await post("plans", { name: element("name").value.trim(), options: bench.answer.options });
      work.remember({ first: String(saved.id) });
      await loadStored();
      showNotice(`Saved as ${saved.label}, which is plan ${saved.id} in results.duckdb. Its report is under "Saved plans".`);
    } finally {
      isSaving = false;
      setStale(panel.classList.contains("stale"));
    }
  }

  work.addEventListener("change", update);
  window.addEventListener("focus", () => asked ?? update());
  element("name").value = work.view.name ?? "workbench";
  element("name").addEventListener("input", () => work.remember({ name: element("name").value }));
  element("saving").addEventListener("submit", guarded(save));
  return { askAgain: update };
}
