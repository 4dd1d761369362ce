// Starting the page: the map, the tabs, the keys, and the watch for new data.

import { Bench } from "./bench.js";
import { connectCorrections } from "./corrections.js";
import { connectDrawing } from "./drawing.js";
import { createMap } from "./map.js";
import { connectOptions } from "./options.js";
import { all, element, guarded, make, onClick, showError, showNotice } from "./page.js";
import { connectPlan } from "./plan.js";
import { get, UNREACHABLE } from "./server.js";
import { connectStored } from "./stored.js";
import { connectStreets } from "./streets.js";
import { Work } from "./work.js";

const NEWS_EVERY_MS = 4000;

/** @param {Work} work */
function connectTabs(work) {
  const tabs = all("[role=tab]");
  for (const [index, tab] of tabs.entries()) {
    tab.addEventListener("click", () => work.show({ tab: tab.dataset.tab }));
    tab.addEventListener("keydown", ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      const next = tabs.at((index + step) % tabs.length);
      next.focus();
      next.click();
    });
  }
  work.addEventListener("change", () => {
    if (document.body.dataset.tab !== work.tab) document.querySelector("main").scrollTop = 0;
    document.body.dataset.tab = work.tab;
    document.querySelector("main").setAttribute("aria-labelledby", `tab-${work.tab}`);
    for (const tab of tabs) {
      tab.ariaSelected = String(tab.dataset.tab === work.tab);
      tab.tabIndex = tab.dataset.tab === work.tab ? 0 : -1;
    }
    for (const part of all("[data-on]")) {
      part.classList.toggle("elsewhere", !part.dataset.on.split(" ").includes(work.tab));
    }
    element("undo").disabled = !work.canUndo;
    element("redo").disabled = !work.canRedo;
  });
}

/** @param {Work} work */
function connectKeys(work, chooseStreet) {
  onClick("undo", () => work.undo());
  onClick("redo", () => work.redo());
  document.addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    const isTyping = document.activeElement.matches("#name, #search, #layer, [type=text]");
    if ((event.ctrlKey || event.metaKey) && ["z", "y"].includes(key) && !isTyping) {
      event.preventDefault();
      if (key === "y" || event.shiftKey) work.redo();
      else work.undo();
    } else if (key === "escape") {
      chooseStreet(null);
      if (work.now.pen) work.change({ pen: null });
    } else if (key === "/" && !isTyping) {
      event.preventDefault();
      element("search").select();
    }
  });
}

/** @param {Bench} bench */
function connectMap(bench, chooseStreet, drawTo) {
  const { map, start, work } = bench;
  const { maplibre } = map;
  const act = ({ street, crossing, junction }) => {
    if (work.tab !== "draw") chooseStreet(crossing ?? street);
    else if (junction) drawTo(junction);
  };
  map.setCrossings(map.crossings);
  map.on("click", act);
  maplibre.on("contextmenu", (event) => {
    event.originalEvent.preventDefault();
    const { street, crossing } = map.pick(event.point);
    chooseStreet(crossing ?? street);
  });
  maplibre.getCanvas().addEventListener("keydown", ({ key, shiftKey }) => {
    if (key !== "Enter") return;
    const picked = map.pick(maplibre.project(maplibre.getCenter()));
    if (shiftKey) chooseStreet(picked.crossing ?? picked.street);
    else act(picked);
  });

  if (work.view.camera) maplibre.jumpTo(work.view.camera);
  else bench.addEventListener("answer", () => work.view.camera ?? map.flyTo(bench.answer.segment_ids, { animate: false }), { once: true });
  maplibre.on("moveend", () => work.remember({ camera: { center: maplibre.getCenter(), zoom: maplibre.getZoom() } }));
  work.addEventListener("change", () => maplibre.doubleClickZoom[work.tab === "draw" ? "disable" : "enable"]());

  for (const [name, colour] of Object.entries(map.colours)) document.body.style.setProperty(`--${name}`, colour);
  for (const [level, colour] of map.colours.stress.entries()) {
    const swatch = make("i", { className: "swatch short" });
    swatch.style.background = colour;
    element("stress-keys").append(swatch, String(level + 1));
  }
  element("crossings-key").hidden = !map.crossings.length;
  element("islands-key").hidden = !start.has_islands;
  element("collisions-key").hidden = !start.has_collisions;
  element("counters-key").hidden = !start.has_counters;
  for (const box of all("[data-overlay]")) {
    const { overlay } = box.dataset;
    box.checked = work.view[overlay] ?? box.checked;
    map.show(overlay, box.checked);
    box.addEventListener("change", () => {
      map.show(overlay, box.checked);
      work.remember({ [overlay]: box.checked });
    });
  }
}

// New data bring a new map, so the page is loaded again. The work is in the browser's storage.
async function watchForNews(dataVersion, askAgain, loadStored) {
  let published = null;
  let trouble = null;
  for (;;) {
    try {
      const news = await get("news");
      if (news.data_version !== dataVersion) return location.reload();
      if (trouble) showError(null);
      if (trouble === UNREACHABLE) askAgain();
      if (news.published !== published) await loadStored();
      published = news.published;
      trouble = null;
    } catch (error) {
      if (error.message !== trouble) showError(error.message);
      trouble = error.message;
    }
    await new Promise((resolve) => setTimeout(resolve, NEWS_EVERY_MS));
  }
}

async function open() {
  for (const banner of all(".banner")) {
    banner.lastChild.addEventListener("click", () => (banner.hidden = true));
  }
  const start = await get("start");
  document.title = `${start.city}: laneplan workbench`;
  element("city").textContent = start.city;
  element("period").textContent = `Rides: ${start.period}`;
  const look = { focus: (street) => street.in_focus, tiles: start.tiles, credit: start.credit, inMiles: start.units.long === "miles" };
  const map = await createMap(element("map"), start.packed, look);
  if (!map) throw new Error("This browser cannot draw the map. Turn on its graphics acceleration (WebGL), or use another.");

  const work = new Work(start.workspace);
  const bench = new Bench(start, work, map);
  connectTabs(work);
  connectOptions(bench);
  connectCorrections(bench);
  const { chooseStreet, chooseWork } = connectStreets(bench);
  const { drawTo } = connectDrawing(bench);
  const { loadStored } = connectStored(bench, chooseWork);
  const { askAgain } = connectPlan(bench, chooseWork, loadStored);
  connectKeys(work, chooseStreet);
  connectMap(bench, chooseStreet, drawTo);

  const hasNewData = work.view.dataVersion && work.view.dataVersion !== start.data_version;
  work.show({ dataVersion: start.data_version });
  if (hasNewData) showNotice("New rides or settings have arrived. The map and all figures now use them.");
  watchForNews(start.data_version, askAgain, loadStored);
  Object.assign(window, { bench }); // For the tests and the browser's console. No script reads it.
  document.body.dataset.ready = "true";
}

guarded(open)();
