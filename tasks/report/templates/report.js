const stops = JSON.parse(document.getElementById("stops").textContent);
const slider = document.getElementById("slider");
const planStop = stops.findIndex((stop) => stop.isPlan);
const model = (name) => Bokeh.documents.map((doc) => doc.get_model_by_name(name)).find(Boolean);

// At the plan's own budget the map shows the plan; at any other, the curve's streets up to that budget.
function update() {
  const stop = stops[slider.valueAsNumber];
  const ticked = (id) => document.getElementById(id)?.checked ?? true;
  const layers = {
    demand: ticked("show-demand"),
    existing: ticked("show-existing"),
    paths: ticked("show-existing"),
    stock: ticked("show-stock"),
    curve: ticked("show-plan") && !stop.isPlan,
  };
  for (const name of ["casing", "plan", "numbers"]) layers[name] = ticked("show-plan") && stop.isPlan;
  for (const [name, visible] of Object.entries(layers)) model(name).visible = visible;

  const source = model("curve").data_source;
  const alpha = Array.from(source.data.enters_at_budget, (budget) => Number(budget <= stop.budget));
  source.data = { ...source.data, alpha };
  model("cursor").location = stop.budget;
  document.getElementById("readout").textContent = stop.text;
  slider.setAttribute("aria-valuetext", stop.text);
  for (const key of document.querySelectorAll("[data-with-plan]")) {
    key.hidden = (key.dataset.withPlan === "true") !== stop.isPlan;
  }
}

function showPlan() {
  slider.value = planStop;
  update();
}

function zoomTo(corridor) {
  const { data } = model("plan").data_source;
  const plot = model("map");
  const own = (lines) => lines.filter((_, row) => data.corridor[row] === corridor).flat();
  const extents = [own(data.xs), own(data.ys)].map((values) => [Math.min(...values), Math.max(...values)]);
  const ranges = [plot.x_range, plot.y_range];
  const scale = Math.max(...extents.map(([low, high], axis) => (high - low + 500) / (ranges[axis].end - ranges[axis].start)));
  ranges.forEach((range, axis) => {
    const middle = (extents[axis][0] + extents[axis][1]) / 2;
    const half = (scale * (range.end - range.start)) / 2;
    range.have_updated_interactively = true;
    range.setv({ start: middle - half, end: middle + half });
  });
  showPlan();
  document.getElementById("map").scrollIntoView({ block: "center" });
}

drawn.then(() => {
  for (const input of document.querySelectorAll("input")) input.addEventListener("input", update);
  for (const row of document.querySelectorAll("[data-corridor]")) {
    row.addEventListener("click", () => zoomTo(Number(row.dataset.corridor)));
  }
  document.getElementById("reset").addEventListener("click", showPlan);
  showPlan();
});
