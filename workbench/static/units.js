// Lengths in the workspace's units, which are `start.units`. The server takes and gives only metric ones.

const LEAST_LONG = { m: 1000, ft: 2640 }; // From this many short units on, a length is told in long ones.

export function lengthWords(metres, units) {
  const short = metres / units.m_per_short;
  if (short < LEAST_LONG[units.short]) return `${Math.round(short).toLocaleString("en")} ${units.short}`;
  return `${(metres / 1000 / units.km_per_long).toFixed(1)} ${units.long}`;
}

export function sizeOf(items, units) {
  const streets = items.filter((item) => item.kind !== "crossing");
  const crossings = items.length - streets.length;
  const parts = [];
  if (streets.length) parts.push(lengthWords(streets.reduce((sum, street) => sum + street.length_m, 0), units));
  if (crossings) parts.push(`${crossings} crossing${crossings > 1 ? "s" : ""}`);
  return parts.join(", ");
}
