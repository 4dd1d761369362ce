// Drawing a plan from junction to junction, loading one, and having the solver complete it.

import { budgetOf } from "./options.js";
import { element, guarded, number, onClick, showError, showNotice } from "./page.js";
import { post, upload } from "./server.js";
import { lengthWords } from "./units.js";
import { joined, without } from "./work.js";

const NOTABLE_M = 10;

/** @param {import("./bench.js").Bench} bench */
export function connectDrawing(bench) {
  const { map, start, work } = bench;
  let clicks = Promise.resolve();
  let file = null;

  async function drawTo(junction) {
    const { pen } = work.now;
    if (!pen) return work.change({ pen: junction });
    if (pen.id === junction.id) return work.change({ pen: null });
    const way = await post("way", { start: pen.id, end: junction.id });
    return work.change({ drawing: joined(work.now.drawing, way.segment_ids), pen: junction });
  }

  async function load() {
    if (file.size > start.upload.most_bytes) {
      throw new Error(`${file.name} is over ${start.upload.most_bytes / 1e6} MB. Save only the plan's lines.`);
    }
    showError(null);
    showNotice(`Reading ${file.name}…`);
    element("layer-choice").hidden = !/\.(gpkg|zip)$/i.test(file.name);
    const plan = await upload(file, element("layer").value.trim());
    element("layer-choice").hidden = true;
    work.change({ drawing: plan.segment_ids, pen: null });
    map.flyTo(plan.segment_ids);
    const astray = plan.off_street_m >= NOTABLE_M ? ` ${lengthWords(plan.off_street_m, start.units)} of its lines follow no street.` : "";
    showNotice(`Loaded ${file.name}.${astray}`);
  }

  // The drawing is insisted on, and the solver spends the rest of the budget.
  function complete() {
    const { options, drawing } = work.now;
    const rules = {
      must_build_segments: joined(options.must_build_segments, drawing),
      never_build_segments: without(options.never_build_segments, drawing),
    };
    work.change({ options: { ...options, ...rules }, pen: null, tab: "solve" });
  }

  function update() {
    const { pen, drawing } = work.now;
    const { unit, amount } = budgetOf(bench);
    map.setPoints("pins", pen && work.tab === "draw" ? [{ ...pen, radius: 7 }] : []);
    element("hint").textContent = pen
      ? "Click the next junction, and the line follows the streets to it. Escape ends the line."
      : "Click a junction to begin a line. To erase, right-click a street or choose a corridor below. Right-click a crossing to add it.";
    const budget = `${number(amount)} ${unit === "budget" ? start.currency : start.units.long}`;
    element("complete-words").textContent = `Keep the drawing, and let the solver spend the rest of ${budget}.`;
    element("end-line").disabled = !pen;
    element("clear").disabled = !drawing.length;
    element("complete").disabled = !drawing.length;
    element("copy").disabled = !bench.solved;
  }

  element("file").accept = start.upload.suffixes.join(",");
  element("file").addEventListener("change", guarded(({ target }) => {
    [file] = target.files;
    target.value = "";
    element("layer").value = "";
    return file && load();
  }));
  onClick("load", () => element("file").click());
  onClick("load-layer", load);
  onClick("end-line", () => work.change({ pen: null }));
  onClick("clear", () => work.change({ drawing: [], pen: null }));
  onClick("copy", () => work.change({ drawing: bench.solved.segment_ids, pen: null }));
  onClick("complete", complete);
  work.addEventListener("change", update);
  bench.addEventListener("answer", update);
  // Quick clicks wait for each other, since each line begins where the last one ended.
  return { drawTo: (junction) => (clicks = clicks.then(guarded(() => drawTo(junction)))) };
}
