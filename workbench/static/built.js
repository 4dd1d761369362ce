// Marking a saved plan's corridors as built, and taking that back.

import { element, guarded, make, onClick, showList, showNotice } from "./page.js";
import { post } from "./server.js";

// `keep` is given a plan's new view after each change. Returns the function that shows a plan's corridors.
export function connectBuilt(keep, chooseWork) {
  let shownId = "";

  async function mark(corridor, opened) {
    const planId = shownId;
    const plan = await post(`plans/${planId}/built`, { corridor, opened });
    keep(planId, plan);
    if (planId === shownId) show(planId, plan.corridors);
    showNotice(`Corridor ${corridor} is ${opened ? "" : "no longer "}marked as built. The next run takes that in.`);
  }

  function rowOf(corridor) {
    const takeBack = guarded(() => mark(corridor.number, null));
    return make(
      "li",
      {},
      make("button", { className: "pick", onclick: () => chooseWork(corridor) }, corridor.words),
      make("span", { className: "note" }, corridor.opened),
      make("button", { onclick: takeBack, ariaLabel: `Take back the mark of corridor ${corridor.number}` }, "Take back"),
    );
  }

  function show(planId, corridors) {
    const choice = element("built-corridor");
    const chosen = planId === shownId ? choice.value : "";
    shownId = planId;
    element("built-section").hidden = !corridors.length;
    showList("built", corridors.filter((corridor) => corridor.opened).map(rowOf));
    const optionOf = ({ words, number }) => new Option(words, number, false, String(number) === chosen);
    choice.replaceChildren(...corridors.map(optionOf));
  }

  onClick("mark-built", () => {
    const day = element("built-on");
    return day.reportValidity() && mark(Number(element("built-corridor").value), day.value);
  });
  return show;
}
