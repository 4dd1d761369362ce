// Tables of plans' figures. Each plan's forecast takes seconds, so it is fetched afterwards and then put on top.

import { element, showError, showTable } from "./page.js";
import { post } from "./server.js";

const PAUSE_MS = 400; // A forecast cannot be cancelled, so none is begun while the planner is still moving on.
const MOST_KEPT = 100;
const OF_THE_SEARCH = ["budget", "budget_km", "must_build_segments", "never_build_segments", "given_segments"];

const forecasts = new Map();
const newest = new Map(); // By table: the columns that it shows.
let lastForecast = {};
let queue = Promise.resolve();

function keyOf(column, options) {
  return JSON.stringify([column.segment_ids, Object.entries(options).filter(([name]) => !OF_THE_SEARCH.includes(name))]);
}

// Until its forecast has come, a column has the rows of the last one, so that the table keeps its height.
function withForecast(column, options) {
  if (!column.segment_ids.length) return column;
  const known = forecasts.get(keyOf(column, options));
  const awaited = Object.keys(lastForecast).filter((heading) => !(heading in column.figures)).map((heading) => [heading, "…"]);
  const forecast = known ?? Object.fromEntries(awaited);
  const first = Object.entries(forecast).filter(([heading]) => !(heading in column.figures));
  return { ...column, figures: { ...Object.fromEntries(first), ...column.figures, ...forecast } };
}

async function fetchForecast(column, options) {
  const key = keyOf(column, options);
  if (forecasts.has(key)) return;
  lastForecast = await post("forecast", { plan_ids: column.segment_ids, options });
  forecasts.set(key, lastForecast);
  if (forecasts.size > MOST_KEPT) forecasts.delete(forecasts.keys().next().value);
}

// No further forecast is fetched for what the table shows.
export function leaveFigures(id) {
  newest.delete(id);
  element(id).ariaBusy = "false";
}

// Without `isFinal` the plans may still change, and no forecast is fetched.
export async function showFigures(id, columns, options, { isFinal = true } = {}) {
  const isShown = () => newest.get(id) === columns;
  const show = () => showTable(id, columns.map((column) => withForecast(column, options)));
  newest.set(id, columns);
  show();
  const lacking = columns.filter((column) => column.segment_ids.length && !forecasts.has(keyOf(column, options)));
  element(id).ariaBusy = String(lacking.length > 0);
  if (!isFinal || !lacking.length) return;
  await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  try {
    for (const column of lacking) {
      const turn = queue.then(() => isShown() && fetchForecast(column, options));
      queue = turn.catch(() => {});
      await turn;
      if (isShown()) show();
    }
  } catch (error) {
    if (isShown()) showError(error.message);
  }
  if (isShown()) leaveFigures(id);
}
