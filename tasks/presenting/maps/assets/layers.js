// The map's style. Each overlay is one source, and its layers' ids begin with its name.

import { collection, feature, namedLines, pointsOf } from "./streets.js";

const LINE_OVERLAYS = ["coloured", "riding", "islands", "school", "stress", "existing", "comparison", "highlight", "plan", "change", "marked"];
const POINT_OVERLAYS = ["areas", "schools", "collisions", "counters", "pins", "numbers"];
const CASED = ["comparison", "plan"];
export const RINGED = ["crossings", "stress", "comparison", "highlight", "plan", "marked"]; // These draw crossings too.

export const layersOf = (name) => [name !== "crossings" && name, CASED.includes(name) && `${name} casing`, RINGED.includes(name) && `${name} rings`].filter(Boolean);

const byZoom = (far, near) => ["interpolate", ["exponential", 1.4], ["zoom"], 10, far, 17, near];
const byRank = (...values) => ["match", ["get", "rank"], 0, values[0], 1, values[1], 2, values[2], values[3]];
const ofKind = (...kinds) => ["in", ["get", "kind"], ["literal", kinds]];
const isArea = ["in", ["geometry-type"], ["literal", ["Polygon", "MultiPolygon"]]];

/** @typedef {Record<string, any>} Layer One of MapLibre's style specification. */

/** @returns {Layer} */
function lineLayer(id, source, colour, width, more = {}) {
  const layout = { "line-cap": "round", "line-join": "round" };
  return { id, source, type: "line", layout, ...more, paint: { "line-color": colour, "line-width": width, ...more.paint } };
}

/** @returns {Layer} */
function nameLayer(id, source, colour, layout, more = {}) {
  const paint = { "text-color": colour, "text-halo-color": "#fff", "text-halo-width": 1.6 };
  const font = { "text-field": ["get", "name"], "text-font": ["local"], "text-size": 12 };
  return { id, source, type: "symbol", paint, layout: { ...font, ...layout }, ...more };
}

function landscapeLayers(colours) {
  const area = (kind) => ({
    id: kind, source: "features", type: "fill", filter: ["all", isArea, ofKind(kind)], paint: { "fill-color": colours[kind] },
  });
  const shores = { filter: ["all", ["!", isArea], ofKind("water", "coastline")] };
  const railways = { filter: ofKind("railway"), paint: { "line-dasharray": [4, 3] } };
  return [
    area("park"),
    area("water"),
    lineLayer("shores", "features", colours.water, byZoom(1.5, 8), shores),
    lineLayer("railways", "features", colours.railway, byZoom(0.6, 1.6), railways),
  ];
}

function ringLayer(name) {
  const radius = (factor) => ["*", factor, ["min", 7, ["get", "width"]]];
  const paint = {
    "circle-color": "#fff",
    "circle-opacity": name === "highlight" ? 0 : 1,
    "circle-radius": byZoom(radius(0.65), radius(1.3)),
    "circle-stroke-color": ["get", "colour"],
    "circle-stroke-width": byZoom(radius(0.75), radius(1.1)),
  };
  if (name === "stress") { // A full disc, since an orange ring is a crossing of the plan.
    Object.assign(paint, { "circle-color": ["get", "colour"], "circle-radius": byZoom(3, 8), "circle-stroke-color": "#fff", "circle-stroke-width": 1 });
  }
  return { id: `${name} rings`, source: name, type: "circle", filter: ["==", ["geometry-type"], "Point"], paint };
}

function overlayLayers() {
  const width = (extra) => byZoom(["+", ["*", 0.7, ["get", "width"]], extra], ["+", ["*", 1.7, ["get", "width"]], extra]);
  const lines = LINE_OVERLAYS.flatMap((name) => {
    const layer = lineLayer(name, name, ["get", "colour"], width(0), { paint: { "line-opacity": ["get", "opacity"] } });
    if (name === "existing") layer.filter = ["any", [">=", ["zoom"], 12], ["==", ["get", "opacity"], 1]]; // Faint paths.
    return CASED.includes(name) ? [lineLayer(`${name} casing`, name, "#fff", width(2.5)), layer] : [layer];
  });
  const paint = {
    "circle-color": ["get", "colour"],
    "circle-radius": ["get", "radius"],
    "circle-opacity": ["get", "opacity"],
    "circle-stroke-color": "#fff",
    "circle-stroke-width": 1,
  };
  const rings = RINGED.map(ringLayer);
  rings[0].minzoom = 14; // Plain crossings would hide the streets from further away.
  const discs = POINT_OVERLAYS.slice(0, -1).map((name) => ({ id: name, source: name, type: "circle", paint }));
  const isLong = [">", ["length", ["get", "name"]], 2];
  const numbers = nameLayer("numbers", "numbers", "#fff", {
    "icon-image": "badge", "icon-offset": [11, -11], "symbol-sort-key": ["get", "order"],
    "text-size": ["case", isLong, 9, 11], "text-offset": ["case", isLong, ["literal", [1.22, -1.22]], ["literal", [1, -1]]],
  });
  numbers.paint = { "text-color": "#fff" };
  return { below: [...lines, ...rings, ...discs], numbers };
}

function placeNameLayers(colours) {
  const alongLine = { "symbol-placement": "line", "symbol-spacing": 320, "text-offset": [0, -0.95], "text-max-angle": 40 };
  const streets = [15, 13.5, 12, 10.5].map((minzoom, rank) =>
    nameLayer(`street names ${rank}`, "names", colours.name, alongLine, { minzoom, filter: ["==", ["get", "rank"], rank] }));
  const featureColour = ["match", ["get", "kind"], "water", colours.water_name, colours.district];
  const rivers = { filter: ["all", ["!", isArea], ofKind("water")] };
  const districts = { "text-transform": "uppercase", "text-letter-spacing": 0.08, "text-padding": 10 };
  return [
    nameLayer("area names", "features", featureColour, { "text-padding": 30 }, { minzoom: 13, filter: isArea }),
    nameLayer("river names", "features", colours.water_name, { "symbol-placement": "line" }, rivers),
    ...streets,
    nameLayer("district names", "districts", colours.district, districts, { maxzoom: 15.5 }),
  ];
}

export function styleOf(data, streets, tiles) {
  const { colours } = data;
  const source = (content) => ({ type: "geojson", data: content, maxzoom: 16 });
  const lines = streets.map((street) => feature("LineString", street.line, { row: street.row, rank: street.rank }));
  const sources = {
    streets: source(collection(lines)),
    names: { ...source(namedLines(streets)), tolerance: 3 }, // Kinks would leave no place for a name.
    features: source(collection(data.features)),
    districts: source(pointsOf(data.districts)),
  };
  for (const name of ["crossings", ...LINE_OVERLAYS, ...POINT_OVERLAYS]) sources[name] = source(collection([]));
  const plain = lineLayer(
    "streets",
    "streets",
    byRank(colours.street, colours.street, colours.main_street, colours.main_street),
    byZoom(byRank(0.2, 0.4, 0.8, 1.2), byRank(1.5, 5, 7, 9)),
    { filter: [">=", ["zoom"], byRank(13, 11, 0, 0)], layout: { "line-join": "bevel" } },
  );
  const land = { id: "land", type: "background", paint: { "background-color": colours.land } };
  const overlays = overlayLayers();
  const layers = [land, ...landscapeLayers(colours), plain];
  if (tiles) {
    sources.tiles = { type: "raster", tiles: [tiles], tileSize: 256 };
    layers.push({ id: "tiles", source: "tiles", type: "raster", paint: { "raster-saturation": -0.6 } });
  }
  layers.push(...overlays.below, ...placeNameLayers(colours), overlays.numbers);
  return { version: 8, glyphs: "data:,{fontstack}{range}", sources, layers };
}

// MapLibre 5.3 draws East Asian letters with the computer's own fonts, and asks a server for all others.
// This has it draw every letter itself.
export function useLocalFonts(map) {
  map.style.glyphManager._doesCharSupportLocalGlyph = () => true;
}

export function addBadge(map, colour) {
  const pen = Object.assign(document.createElement("canvas"), { width: 44, height: 44 }).getContext("2d");
  Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 3 });
  pen.arc(22, 22, 20, 0, 2 * Math.PI);
  pen.fill();
  pen.stroke();
  map.addImage("badge", pen.getImageData(0, 0, 44, 44), { pixelRatio: 2 });
}
