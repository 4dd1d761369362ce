// The planner's own levels of stress: on the map, in a list, and as a file for the settings.

import { optionOf } from "./options.js";
import { element, make, nameOf, onClick, saveFile, showList, showNotice } from "./page.js";
import { sizeOf } from "./units.js";

export const stressOf = (bench, item) => optionOf(bench, "corrected_stress")[item.segment_id] ?? item.stress;

// A level of null takes the corrections of these ids back.
export function correctStress(bench, ids, level) {
  const levels = { ...optionOf(bench, "corrected_stress") };
  for (const id of ids) {
    if (level === null) delete levels[id];
    else levels[id] = level;
  }
  const isScenarios = JSON.stringify(levels) === JSON.stringify(bench.start.values.corrected_stress);
  bench.work.setOptions({ corrected_stress: isScenarios ? null : levels });
}

/** @param {import("./bench.js").Bench} bench */
export function connectCorrections(bench) {
  const { map, start, work } = bench;
  let shown = "{}";

  function rowOf([words, items]) {
    const lift = () => correctStress(bench, items.map((item) => item.segment_id), null);
    return make(
      "li",
      {},
      make("button", { className: "pick", onclick: () => map.flyTo(items) }, words),
      make("span", { className: "note" }, sizeOf(items, start.units)),
      make("button", { onclick: lift, ariaLabel: `Take back the correction of ${nameOf(items[0])}` }, "Take back"),
    );
  }

  function update() {
    const levels = optionOf(bench, "corrected_stress");
    if (JSON.stringify(levels) === shown) return;
    shown = JSON.stringify(levels);
    const items = map.select(Object.keys(levels).map(Number));
    const groups = Map.groupBy(items, (item) => `${nameOf(item)}: stress ${levels[item.segment_id]}`);
    showList("corrections", [...groups].map(rowOf));
    element("corrections-section").hidden = !items.length;
    map.setStress((item) => levels[item.segment_id] ?? item.stress);
  }

  onClick("download-corrections", () => {
    const rows = Object.entries(optionOf(bench, "corrected_stress")).map((row) => `${row.join(",")}\n`);
    saveFile(new Blob(["id,stress\n", ...rows], { type: "text/csv" }), "corrections.csv");
    showNotice('Downloaded corrections.csv. To use it in every plan, put it in the workspace and set corrections = "corrections.csv" under [streets].');
  });
  work.addEventListener("change", update);
}
