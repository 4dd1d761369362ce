// What all parts of the page read. None of them can add to it: a part that offers something returns it, and main.js
// hands that to the parts that need it.

export class Bench extends EventTarget {
  #answer = null;
  #solved = null;

  /**
   * @param {Record<string, any>} start The city and the form, as `start_view` sends them.
   * @param {import("./work.js").Work} work
   * @param {import("./map.js").StreetMap} map
   */
  constructor(start, work, map) {
    super();
    this.start = start;
    this.work = work;
    this.map = map;
    Object.freeze(this);
  }

  // The newest answer.
  get answer() {
    return this.#answer;
  }

  // The newest answer that is the solver's plan, and not a drawing.
  get solved() {
    return this.#solved;
  }

  // The parts hear of each answer through the event "answer".
  receive(answer) {
    this.#answer = answer;
    if (!answer.is_given) this.#solved = answer;
    this.dispatchEvent(new Event("answer"));
  }
}
