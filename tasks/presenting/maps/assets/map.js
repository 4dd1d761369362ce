// The live map. docs/reference/maps.md describes its methods.

import { addBadge, layersOf, RINGED, styleOf, useLocalFonts } from "./layers.js";
import { boundsOf, collection, crossingsOf, distanceToLine, middleOf, pointsOf, shapeOf, streetsOf, unpack } from "./streets.js";

const REACH_PX = 10;
const OVERLAY_PULL_PX = 5; // A street that is drawn on counts as this much nearer to the pointer.
const CROSSING_REACH_PX = 9;
const WIDEST_RIDING_PX = 11;
const LEAST_CHANGE = 0.04; // Of the largest. Smaller changes in riding are not drawn.
const FIT = { padding: 50, maxZoom: 16 };

export class StreetMap {
  #byId;
  #items;
  #hidden = new Set();
  #undrawn = new Map();
  #tip = new maplibregl.Popup({ className: "laneplan-tip", closeButton: false, closeOnClick: false, offset: 12 });

  constructor(maplibre, data, streets) {
    this.maplibre = maplibre;
    this.streets = streets;
    this.colours = data.colours;
    this.crossings = crossingsOf(data, streets.length);
    this.#items = [...streets, ...this.crossings];
    this.#byId = new Map(this.#items.map((item) => [item.segment_id, item]));
    this.show(["stress", "islands", "school", "schools", "change", "collisions", "counters"], false);
    this.setRiding("corrected_per_day");
    this.setExisting((street) => street.existing);
    this.setStress((item) => item.stress);
    this.#drawAccess();
    const scenes = streets.filter((street) => street.collisions);
    const size = (street) => Math.min(2 + 1.5 * Math.sqrt(street.collisions), 12);
    const collisions = scenes.map((street) => ({ ...middleOf(street), radius: size(street) }));
    this.setPoints("collisions", collisions, data.colours.collision);
    this.setPoints("counters", data.counters, data.colours.counter);
  }

  street(segmentId) {
    return this.#byId.get(segmentId);
  }

  // The streets for a list of segment ids or of streets, for a test of a street, or for a street's name.
  select(which) {
    if (typeof which === "function") return this.#items.filter(which);
    if (typeof which === "string") return this.#items.filter((item) => item.name === which);
    return Array.from(which ?? [], (item) => (item.line ? item : this.street(item))).filter(Boolean);
  }

  search(text, most = 10) {
    const plain = (name) => name.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
    const wanted = plain(text.trim());
    const place = (name) => plain(name).indexOf(wanted);
    const names = [...new Set(this.#items.map((item) => item.name))].filter((name) => name && place(name) >= 0);
    const ofCrossings = new Set(this.crossings.map((crossing) => crossing.name));
    const order = (one, other) => Number(ofCrossings.has(one)) - Number(ofCrossings.has(other)) || place(one) - place(other);
    return names.sort((one, other) => order(one, other) || one.localeCompare(other)).slice(0, most);
  }

  show(overlays, visible = true) {
    for (const name of [overlays].flat()) {
      this.#hidden[visible ? "delete" : "add"](name);
      for (const id of layersOf(name)) {
        this.maplibre.setLayoutProperty(id, "visibility", visible ? "visible" : "none");
      }
      if (visible && this.#undrawn.has(name)) this.#fill(name, this.#undrawn.get(name));
    }
  }

  /** @param {(street: any) => string} colour */
  setPlan(which, colour = () => this.colours.plan) {
    this.#draw("plan", which, (street) => ({ colour: colour(street), width: 4.5 }));
  }

  compare(first, second) {
    const inFirst = new Set(this.select(first));
    const inSecond = new Set(this.select(second));
    const colour = (street) => {
      if (!inFirst.has(street)) return this.colours.other_plan;
      return inSecond.has(street) ? this.colours.ink : this.colours.plan;
    };
    this.#draw("comparison", new Set([...inFirst, ...inSecond]), (street) => ({ colour: colour(street), width: 4.5 }));
  }

  highlight(which, colour = "#ffd92f") {
    this.#draw("highlight", which, () => ({ colour, width: 11 }));
  }

  /** @param {(street: any) => string} colour */
  mark(which, colour = () => this.colours.ink) {
    this.#draw("marked", which, (street) => ({ colour: colour(street), width: 2 }));
  }

  setExisting(which) {
    const look = (street) => (street.kind === "path" && !street.corrected_per_day ? { width: 0.7, opacity: 0.4 } : {});
    this.#draw("existing", which, (street) => ({ colour: this.colours.existing, width: 1.8, ...look(street) }));
  }

  // Of the crossings, only the stressful ones and those without a rating are drawn.
  setStress(levelOf) {
    const isDrawn = (item) => item.kind === "street" || (item.kind === "crossing" && levelOf(item) !== 1);
    const colour = (item) => this.colours.stress[levelOf(item) - 1] ?? this.colours.railway;
    this.#draw("stress", isDrawn, (item) => ({ colour: colour(item), width: 1.8 }));
  }

  setCrossings(which) {
    this.#draw("crossings", which, () => ({ colour: this.colours.district, width: 1.8 }));
  }

  setChange(property) {
    const size = (street) => Math.abs(street[property] ?? 0);
    const largest = this.streets.reduce((most, street) => Math.max(most, size(street)), 0);
    const look = (street) => ({
      colour: street[property] > 0 ? this.colours.more_riders : this.colours.fewer_riders,
      width: 1 + (WIDEST_RIDING_PX - 1) * (size(street) / largest) ** 0.7,
    });
    this.#draw("change", (street) => size(street) > LEAST_CHANGE * largest, look);
  }

  setRiding(property) {
    const busiest = this.streets.reduce((most, street) => Math.max(most, street[property] ?? 0), 0);
    const width = (street) => 1 + (WIDEST_RIDING_PX - 1) * (street[property] / busiest) ** 0.7;
    const look = (street) => ({ colour: this.colours.riding, width: width(street) });
    this.#draw("riding", (street) => street[property] > 0, look);
    return busiest;
  }

  colourStreets(property, scale) {
    const colour = (street) => (typeof scale === "function" ? scale(street[property]) : scale[street[property]]);
    const known = (street) => property && street[property] != null && colour(street);
    this.#draw("coloured", known, (street) => ({ colour: colour(street), width: 2.5 }));
  }

  setPoints(overlay, points, colour = this.colours.ink) {
    this.#fill(overlay, () => pointsOf(points.map((point) => ({ colour, radius: 6, opacity: 1, ...point }))));
  }

  setNumbers(points) {
    this.setPoints("numbers", points.map((point, order) => ({ ...point, name: String(point.number), order })));
  }

  flyTo(which, { animate = true } = {}) {
    const streets = this.select(which);
    if (streets.length) this.maplibre.fitBounds(boundsOf(streets), { ...FIT, animate, maxDuration: 1200 });
    return streets.length > 0;
  }

  // What lies at a point of the map, given in pixels.
  pick(point) {
    const reach = new maplibregl.Point(REACH_PX, REACH_PX);
    const layers = ["streets", "plan", "comparison", "riding", "existing", "counters", "schools"];
    const found = this.maplibre.queryRenderedFeatures([point.sub(reach), point.add(reach)], { layers });
    const counter = found.find((hit) => hit.source === "counters")?.properties ?? null;
    const school = found.find((hit) => hit.source === "schools")?.properties ?? null;
    const crossing = this.#crossingAt(point);
    const near = found.filter((hit) => hit.source !== "counters" && hit.properties.row < this.streets.length).map((hit) => {
      const street = this.streets[hit.properties.row];
      const line = street.line.map((position) => this.maplibre.project(position));
      const pull = hit.source === "streets" ? 0 : OVERLAY_PULL_PX;
      return { street, line, distance: distanceToLine(point, line) - pull };
    });
    const lngLat = this.maplibre.unproject(point);
    if (!near.length) return { lngLat, counter, school, crossing, street: null, segmentId: null, junction: null };
    const { street, line } = near.reduce((best, other) => (other.distance < best.distance ? other : best));
    const atStart = point.dist(line[0]) <= point.dist(line.at(-1));
    const [lon, lat] = street.line.at(atStart ? 0 : -1);
    const junction = { id: atStart ? street.from_node : street.to_node, lon, lat };
    return { lngLat, counter, school, crossing, street, segmentId: street.segment_id, junction };
  }

  on(kind, handler) {
    const name = { click: "click", hover: "mousemove" }[kind];
    return this.maplibre.on(name, (event) => handler({ ...this.pick(event.point), originalEvent: event.originalEvent }));
  }

  // `describe` gives a title and a text, or nothing. A tap does what pointing does.
  setTooltip(describe) {
    const update = (picked) => {
      const [title, text] = describe(picked) ?? [];
      this.maplibre.getCanvas().style.cursor = title ? "pointer" : "";
      if (!title) return this.#tip.remove();
      const content = document.createElement("div");
      content.append(Object.assign(document.createElement("b"), { textContent: title }), text ?? "");
      return this.#tip.setLngLat(picked.lngLat).setDOMContent(content).addTo(this.maplibre);
    };
    this.on("hover", update);
    this.on("click", update);
    this.maplibre.on("mouseout", () => this.#tip.remove());
  }

  idle() {
    this.maplibre.triggerRepaint();
    return this.maplibre.once("idle");
  }

  // The nearest of the crossings that are drawn, if it is near.
  #crossingAt(point) {
    const reach = new maplibregl.Point(CROSSING_REACH_PX, CROSSING_REACH_PX);
    const layers = RINGED.map((name) => `${name} rings`);
    const found = this.maplibre.queryRenderedFeatures([point.sub(reach), point.add(reach)], { layers });
    const distance = (crossing) => point.dist(this.maplibre.project(crossing.line[0]));
    const near = found.map((hit) => this.#items[hit.properties.row]).filter((item) => distance(item) <= CROSSING_REACH_PX);
    return near.sort((one, other) => distance(one) - distance(other))[0] ?? null;
  }

  // The first island keeps its colour to itself, since it touches most of the others.
  #drawAccess() {
    const [first, ...others] = this.colours.islands;
    const ofIsland = ({ island }) => (island === 1 ? first : others[(island - 2) % others.length]);
    this.#draw("islands", (street) => street.island, (street) => ({ colour: ofIsland(street), width: 1.8 }));
    const ofHomes = (street) => {
      if (street.school_share_before >= 0.5) return this.colours.reached;
      return street.school_share_after >= 0.5 ? this.colours.newly_reached : this.colours.unreached;
    };
    this.#draw("school", (street) => street.school_share_after != null, (street) => ({ colour: ofHomes(street), width: 2.2 }));
  }

  #draw(overlay, which, look) {
    const drawn = (item) => shapeOf(item, { opacity: 1, ...look(item) });
    this.#fill(overlay, () => collection(this.select(which).map(drawn)));
  }

  // A hidden overlay is worked out only when it is shown.
  #fill(overlay, content) {
    if (this.#hidden.has(overlay)) {
      this.#undrawn.set(overlay, content);
      return;
    }
    this.#undrawn.delete(overlay);
    this.maplibre.getSource(overlay).setData(content());
  }
}

// Resolves to null in a browser without WebGL.
export async function createMap(container, packed, options = {}) {
  const { focus = () => true, tiles, credit, inMiles = false, withinPage = false } = options;
  const probe = document.createElement("canvas");
  if (!(probe.getContext("webgl2") ?? probe.getContext("webgl"))) return null;
  const data = await unpack(packed);
  const streets = streetsOf(data);
  const focused = streets.filter(focus);
  const maplibre = new maplibregl.Map({
    container,
    bounds: boundsOf(focused.length ? focused : streets),
    fitBoundsOptions: { ...FIT, padding: 30 },
    maxZoom: 18,
    attributionControl: false,
    cooperativeGestures: withinPage,
    dragRotate: false,
    touchPitch: false,
    localIdeographFontFamily: "sans-serif",
  });
  maplibre.setStyle(styleOf(data, streets, tiles));
  useLocalFonts(maplibre);
  maplibre.touchZoomRotate.disableRotation();
  maplibre.keyboard.disableRotation();
  maplibre.addControl(new maplibregl.NavigationControl({ showCompass: false }));
  maplibre.addControl(new maplibregl.ScaleControl({ unit: inMiles ? "imperial" : "metric" }));
  if (credit) container.append(Object.assign(document.createElement("span"), { className: "laneplan-credit", textContent: credit }));
  await maplibre.once("style.load");
  addBadge(maplibre, data.colours.ink);
  return new StreetMap(maplibre, data, streets);
}
