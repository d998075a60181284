// Requests to the editor's server. The token is part of this file's own address.

import { banner, toast } from "./dom.js";

export const base = new URL("..", import.meta.url);

export class Refusal extends Error {
  constructor({ cause, hint, is_changed }) {
    super([cause, hint].filter(Boolean).join(" "));
    this.isChanged = is_changed;
  }
}

class Unreachable extends Error {}

/** Resolves to the answer, which is JSON or a picture. */
export async function ask(name, body = {}) {
  const response = await fetch(new URL(`api/${name}`, base), { method: "POST", body: JSON.stringify(body) }).catch(
    () => null,
  );
  const isJson = response?.headers.get("content-type") === "application/json";
  const isGone = !response || (response.status === 403 && !isJson);
  banner("gone", isGone && "The editor has been stopped. Copy any unsaved text, and start plcflow edit again.");
  if (isGone) throw new Unreachable();
  if (!isJson && !response.ok) throw new Refusal({ cause: "The editor failed at this. Its terminal says why." });
  const answer = await (isJson ? response.json() : response.blob());
  if (answer.refused) throw new Refusal(answer.refused);
  return answer;
}

export function report(error) {
  if (error instanceof Refusal) toast(error.message);
  else if (!(error instanceof Unreachable)) console.error(error);
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  report(event.reason);
});

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A block may hang. The server ends one that has had this long when a newer request comes. */
export const PATIENCE = 5000;

/**
 * A function that runs `job`, one at a time. Calls that come meanwhile make it run once more: when it ends, or when
 * it has had `patience` milliseconds.
 */
export function latest(job, patience = 0) {
  let [isRunning, isWanted] = [false, false];
  let wanted = () => {};
  async function loop() {
    for (isRunning = true; isWanted;) {
      isWanted = false;
      const overtaken = patience ? [Promise.all([pause(patience), new Promise((resolve) => (wanted = resolve))])] : [];
      await Promise.race([job().catch(report), ...overtaken]);
    }
    isRunning = false;
  }
  return () => {
    isWanted = true;
    wanted();
    if (!isRunning) loop();
  };
}
