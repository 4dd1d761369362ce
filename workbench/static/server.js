// Calls to the server. Every failure becomes an Error whose message is meant for the planner.

import { saveFile } from "./page.js";

export const UNREACHABLE = "The workbench has stopped. Start it again with `laneplan app`; your work is kept.";

async function call(path, request) {
  let response;
  try {
    response = await fetch(`/api/${path}`, request);
  } catch {
    throw new Error(UNREACHABLE);
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? "The workbench did not understand this request. Reload the page.");
}

const asJson = (body) => ({ method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const get = async (path) => (await call(path)).json();
export const post = async (path, body) => (await call(path, asJson(body))).json();

export async function upload(file, layer) {
  const query = new URLSearchParams({ name: file.name, layer });
  return (await call(`upload?${query}`, { method: "POST", body: file })).json();
}

export async function download(path) {
  const response = await call(path);
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.+)"/);
  saveFile(await response.blob(), name);
  return name;
}

let newest = 0;
let accepted = Promise.resolve();

// Gives a question's answers as they come, until a newer question is asked.
// Questions reach the server one by one, so that an older one never cancels a newer.
export async function* answers(options) {
  const own = ++newest;
  const sent = accepted.then(() => own === newest && call("ask", asJson({ options })));
  accepted = sent.catch(() => {});
  const response = await sent;
  if (!response) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(() => Promise.reject(new Error(UNREACHABLE)));
    if (done || own !== newest) return reader.cancel();
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const answer of lines.map((line) => JSON.parse(line))) {
      if (answer.error) throw new Error(answer.error);
      yield answer;
    }
  }
}
