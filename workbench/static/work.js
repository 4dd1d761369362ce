// The planner's work and its history, kept in the browser's storage.
//
// A step has `options` (the changes to the scenario), `drawing` (segment ids), `pen` (the junction at which a line goes
// on) and `tab`. The `view` is what is remembered but not undone, such as the map's position.

const MOST_STEPS = 200;
const FIRST_STEP = { options: {}, drawing: [], pen: null, tab: "solve" };

export class Work extends EventTarget {
  #key;
  #steps = [FIRST_STEP];
  #at = 0;
  #trial = null;
  view = {};

  constructor(workspace) {
    super();
    this.#key = `laneplan ${workspace}`;
    try {
      const kept = JSON.parse(localStorage.getItem(this.#key));
      if (kept?.steps[kept.at]) {
        this.#steps = kept.steps;
        this.#at = kept.at;
        this.view = kept.view;
      }
    } catch {
      // The browser allows no storage, or holds something else there.
    }
  }

  get now() {
    return this.#trial ?? this.#steps[this.#at];
  }

  get tab() {
    return this.view.tab ?? "solve";
  }

  get canUndo() {
    return this.#at > 0;
  }

  get canRedo() {
    return this.#at < this.#steps.length - 1;
  }

  // A trial, such as a slider on its way, is shown but is no step.
  change(changes, { isTrial = false } = {}) {
    const step = { ...this.#steps[this.#at], tab: this.tab, ...changes };
    this.#trial = isTrial ? step : null;
    if (!isTrial && JSON.stringify(step) !== JSON.stringify(this.now)) {
      this.#steps = [...this.#steps.slice(0, this.#at + 1), step].slice(-MOST_STEPS);
      this.#at = this.#steps.length - 1;
    }
    this.show({ tab: step.tab });
  }

  // An option that is null goes back to the scenario's value.
  setOptions(options, how) {
    const entries = Object.entries({ ...this.now.options, ...options });
    this.change({ options: Object.fromEntries(entries.filter(([, value]) => value !== null)) }, how);
  }

  undo() {
    if (this.canUndo) this.#moveTo(this.#at - 1, this.#steps[this.#at].tab);
  }

  redo() {
    if (this.canRedo) this.#moveTo(this.#at + 1, this.#steps[this.#at + 1].tab);
  }

  show(view) {
    this.remember(view);
    this.dispatchEvent(new Event("change"));
  }

  // If the storage is full, the steps furthest from the present are left out of it.
  remember(view) {
    Object.assign(this.view, view);
    for (const reach of [MOST_STEPS, 10, 0]) {
      const first = Math.max(this.#at - reach, 0);
      const kept = { steps: this.#steps.slice(first, this.#at + reach + 1), at: this.#at - first, view: this.view };
      try {
        return localStorage.setItem(this.#key, JSON.stringify(kept));
      } catch {
        continue;
      }
    }
  }

  #moveTo(at, tab) {
    this.#trial = null;
    this.#at = at;
    this.show({ tab });
  }
}

export const joined = (ids, more) => [...new Set([...(ids ?? []), ...more])];

export function without(ids, fewer) {
  const leaving = new Set(fewer);
  return (ids ?? []).filter((id) => !leaving.has(id));
}
