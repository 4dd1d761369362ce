// The saved plans, their comparison and their files, and the state of the months.

import { connectBuilt } from "./built.js";
import { showFigures } from "./figures.js";
import { optionsToAsk, plannable } from "./options.js";
import { element, guarded, make, onClick, showKeys, showNotice, showSentences, workRow } from "./page.js";
import { download, get, post } from "./server.js";

const UNSAVED = { solved: "the present plan", drawing: "your drawing" };

function monthOf(month) {
  const state = month.is_complete ? "complete" : "incomplete";
  const outcomes = make("ul", { className: "note" }, ...month.outcomes.map((outcome) => make("li", {}, outcome)));
  const warnings = month.warnings.map((warning) => make("p", { className: "warning" }, warning));
  return make("div", { className: "month" }, make("h2", {}, `${month.name}: ${state}`), month.words, outcomes, ...warnings);
}

/** @param {import("./bench.js").Bench} bench */
export function connectStored(bench, chooseWork) {
  const { map, start, work } = bench;
  const fetched = new Map(); // Until the next publication, which may bring a plan's trials.
  let labels = {};
  let shown = 0;
  const showBuilt = connectBuilt((choice, plan) => fetched.set(choice, plan), chooseWork);

  async function planOf(choice) {
    if (choice === "solved") return { segment_ids: bench.solved?.segment_ids ?? [] };
    if (choice === "drawing") return { segment_ids: work.now.drawing };
    if (!choice) return { segment_ids: [] };
    if (!fetched.has(choice)) fetched.set(choice, await get(`plans/${choice}`));
    return fetched.get(choice);
  }

  function groupOf(group) {
    const rows = group.works.map((one) => workRow(one, start.units, () => chooseWork(one)));
    const advice = make("p", { className: "note" }, group.advice);
    return make("div", { className: "group" }, make("h2", {}, group.title), advice, make("ul", { className: "list" }, ...rows));
  }

  async function show() {
    if (work.tab !== "stored" || !element("first").value) return;
    const own = ++shown;
    const choices = [element("first").value, element("second").value];
    const names = choices.map((choice) => labels[choice] ?? "Today");
    const [first, second] = await Promise.all(choices.map(planOf));
    if (own !== shown || work.tab !== "stored") return;
    const isPair = Boolean(choices[1]);
    map.mark([]);
    map.setPlan(isPair ? [] : first.segment_ids);
    map.compare(isPair ? first.segment_ids : [], second.segment_ids);
    showKeys(isPair ? [["both", "In both"], ["plan", `Only ${names[0]}`], ["other", `Only ${names[1]}`]] : [["plan", names[0]]]);
    element("stored-actions").hidden = choices[0] in UNSAVED;
    const alone = isPair ? {} : first;
    element("as-saved").hidden = !alone.sentences;
    showSentences("saved-words", alone.sentences ?? []);
    element("saved-works").replaceChildren(...(alone.groups ?? []).map(groupOf));
    showBuilt(choices[0], alone.corridors ?? []);

    const question = { plan_ids: first.segment_ids, other_ids: second.segment_ids, names, options: optionsToAsk(bench) };
    const comparison = await post("compare", question);
    if (own !== shown) return;
    const sentences = isPair ? comparison.details : [];
    if ([first, second].some((plan) => plan.segment_ids.some((id) => !map.street(id)))) {
      sentences.push("The streets have changed since. Segments that are gone are neither drawn nor counted.");
    }
    const isLeftOut = (plan) => plannable(bench, plan.segment_ids).length < plan.segment_ids.length;
    if ([first, second].some(isLeftOut)) sentences.push('Crossings are not counted here while "Treat crossings" is off.');
    showFigures("compared", comparison.columns, question.options);
    showSentences("compared-words", sentences);
  }

  function fill(id, options) {
    element(id).replaceChildren(...options.map(([value, text]) => new Option(text, value)));
    if (options.some(([value]) => value === work.view[id])) element(id).value = work.view[id];
  }

  async function loadStored() {
    const stored = await get("stored");
    fetched.clear();
    labels = { ...UNSAVED, ...Object.fromEntries(stored.plans.map((plan) => [plan.id, plan.label])) };
    const saved = stored.plans.map((plan) => [String(plan.id), `${plan.label} (${plan.words})`]);
    fill("first", [...saved, ...Object.entries(UNSAVED)]);
    fill("second", [["", "nothing"], ...Object.entries(UNSAVED), ...saved]);
    element("months").replaceChildren(...stored.months.map(monthOf));
    showSentences("sources", stored.sources);
    await show();
  }

  async function fetchFile(kind) {
    showNotice(`Preparing the ${kind}. The first time, this takes a while for a large city…`);
    const name = await download(`plans/${element("first").value}/${kind}`);
    showNotice(`Downloaded ${name}.`);
  }

  async function resume() {
    const { values } = await planOf(element("first").value);
    const differs = ([name, value]) => value !== null && JSON.stringify(value) !== JSON.stringify(start.values[name]);
    work.change({ options: Object.fromEntries(Object.entries(values).filter(differs)), tab: "solve" });
  }

  async function redraw() {
    const plan = await planOf(element("first").value);
    work.change({ drawing: plan.segment_ids.filter((id) => map.street(id)), pen: null, tab: "draw" });
  }

  for (const id of ["first", "second"]) {
    element(id).addEventListener("change", () => work.show({ [id]: element(id).value }));
  }
  onClick("report", () => fetchFile("report"));
  onClick("exports", () => fetchFile("exports"));
  onClick("resume", resume);
  onClick("redraw", redraw);
  showSentences("lacks", start.lacks, "warning");
  work.addEventListener("change", guarded(show));
  bench.addEventListener("answer", guarded(show));
  return { loadStored };
}
