// The streets that packing.py packs, and their geometry.

export const collection = (features) => ({ type: "FeatureCollection", features });
export const feature = (type, coordinates, properties) => ({ type: "Feature", properties, geometry: { type, coordinates } });
export const pointsOf = (rows) => collection(rows.map((row) => feature("Point", [row.lon, row.lat], row)));

export async function unpack(packed) {
  const binary = atob(packed.trim());
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// An object a segment, with its columns, its `row`, and its `line` as [lon, lat] pairs.
export function streetsOf({ columns, vertices, steps, stepsPerDegree }) {
  const names = Object.keys(columns);
  let at = 0;
  let east = 0;
  let north = 0;
  return vertices.map((count, row) => {
    const street = { row, line: [] };
    for (const name of names) street[name] = columns[name][row];
    while (street.line.length < count) {
      east += steps[at++];
      north += steps[at++];
      street.line.push([east / stepsPerDegree, north / stepsPerDegree]);
    }
    return street;
  });
}

// A crossing has the shape of a street of no length, so that all that selects or draws streets takes it too.
export function crossingsOf({ crossings }, firstRow) {
  const asStreet = { kind: "crossing", length_m: 0 };
  return crossings.map((own, at) => ({ ...own, ...asStreet, row: firstRow + at, line: [[own.lon, own.lat]] }));
}

export function shapeOf(item, properties) {
  const own = { row: item.row, ...properties };
  return item.kind === "crossing" ? feature("Point", item.line[0], own) : feature("LineString", item.line, own);
}

// Segments of one name joined end to end, since a single one is seldom long enough to carry the name.
export function namedLines(streets) {
  const named = streets.filter((street) => street.name);
  const meeting = new Map();
  for (const street of named) {
    for (const end of [street.line[0], street.line.at(-1)]) {
      const key = `${end} ${street.name}`;
      if (!meeting.has(key)) meeting.set(key, []);
      meeting.get(key).push(street);
    }
  }
  const used = new Set();
  const extend = (line, name) => {
    for (;;) {
      const end = String(line.at(-1));
      const next = meeting.get(`${end} ${name}`).find((street) => !used.has(street));
      if (!next) return line;
      used.add(next);
      const onward = String(next.line[0]) === end ? next.line : [...next.line].reverse();
      line.push(...onward.slice(1));
    }
  };
  const lines = [];
  for (const street of named) {
    if (used.has(street)) continue;
    used.add(street);
    const line = extend(extend([...street.line], street.name).reverse(), street.name);
    lines.push(feature("LineString", line, { name: street.name, rank: street.rank }));
  }
  return collection(lines);
}

export function middleOf({ line }) {
  const before = line[Math.floor((line.length - 1) / 2)];
  const after = line[Math.ceil((line.length - 1) / 2)];
  return { lon: (before[0] + after[0]) / 2, lat: (before[1] + after[1]) / 2 };
}

export function boundsOf(streets) {
  const bounds = new maplibregl.LngLatBounds();
  for (const street of streets) for (const position of street.line) bounds.extend(position);
  return bounds;
}

// From a point on the screen to a line of such points.
export function distanceToLine(point, line) {
  let least = Infinity;
  for (let at = 1; at < line.length; at++) {
    const along = line[at].sub(line[at - 1]);
    const offset = point.sub(line[at - 1]);
    const share = (offset.x * along.x + offset.y * along.y) / (along.mag() ** 2 || 1);
    least = Math.min(least, offset.dist(along.mult(Math.max(0, Math.min(1, share)))));
  }
  return least;
}
