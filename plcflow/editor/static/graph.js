// Keep the diagram and the faults in step with the text, and turn the panes' edits into changes of it.

import { $, banner, dialog, h } from "./dom.js";
import { ask, latest, PATIENCE, pause, report } from "./server.js";
import { blockNamed, edgeNamed, emit, on, select, state } from "./state.js";
import { replaceText, textOf } from "./text.js";

const TYPING_PAUSE = 50;

let evident = []; // the faults that need no engine
let typing;
let lastRoom;
let checked = null; // the file and the text that the engine was last asked about
let queue = Promise.resolve();

export const current = () => ({ path: state.file.path, text: textOf() });
export const isCurrent = ({ path, text }) => path === state.file?.path && text === textOf();

const roomNow = () => [Math.max(200, $("canvas").clientWidth), Math.max(100, $("canvas").clientHeight)];
const room = () => (lastRoom = roomNow());

/** After the pane has changed its size. */
export const refold = () => String(lastRoom) === String(roomNow()) || redraw();

function showView(view) {
  state.isBroken = !view.blocks;
  evident = view.faults;
  if (view.blocks) {
    state.view = view;
    if (!blockNamed(state.selected?.block) && !edgeNamed(state.selected?.edge)) state.selected = null;
  }
  emit("view");
  showFaults(checked && state.check);
  recheck();
}

/** The engine stops at its first fault. It replaces an evident one that says the same. */
function showFaults(check) {
  state.check = check;
  offerCode(state.view?.asks.length ? state.view.asks : (check?.asks ?? []));
  const found = state.view?.blocks.length ? check?.fault : null;
  const isSame = (fault) =>
    fault.cause === found.cause ||
    (fault.block && fault.block === found.block && (fault.field ? fault.field === found.field : !found.field));
  const twin = found && evident.find(isSame);
  state.faults = found && !twin ? [...evident, found] : evident.map((fault) => (fault === twin ? found : fault));
  emit("faults");
}

export const redraw = latest(async () => {
  if (!state.file) return;
  const asked = current();
  const view = await ask("view", { ...asked, room: room() });
  if (isCurrent(asked)) showView(view);
});

const recheck = latest(async () => {
  if (!state.file || state.isBroken || checked) return;
  const asked = (checked = current());
  let check = { warnings: [], next: 0 };
  while (check.next != null && !check.fault && !check.asks) {
    const answer = await ask("check", { ...asked, start: check.next });
    if (answer.has_learnt) redraw();
    if (checked !== asked) return;
    check = { ...check, ...answer, warnings: [...new Set([...check.warnings, ...(answer.warnings ?? [])])] };
    showFaults(check);
    if (check.next === 1) await pause(250); // the other points can wait for the page to be drawn
    if (checked !== asked) return;
  }
}, PATIENCE);

function offerCode(asks) {
  const text =
    asks.length &&
    `This flowgraph names Python code, which has not been run: ${asks.map((each) => each.name).join(", ")}.`;
  banner("code", text || "", { "Trust and run it": () => allow(asks) });
}

async function allow(asks) {
  await ask("allow", { code: asks.map((each) => each.code) });
  emit("code");
}

/** Resolves to whether the user has agreed. */
export async function askToRun(asks) {
  const body = [
    h(
      "ul",
      {},
      asks.map((each) => h("li", {}, h("code", {}, each.name))),
    ),
    h("p", {}, "It can do anything that you can. Run it only if you trust where it came from."),
  ];
  const hasAgreed = (await dialog("Run this Python code?", body, ["Cancel", "Trust and run it"])).startsWith("Trust");
  if (hasAgreed) await allow(asks);
  return hasAgreed;
}

/** Run `job` after the edits that were asked for before it, so that fast typing loses nothing. */
export function inTurn(job) {
  return (queue = queue.then(job).catch(report));
}

/** Resolves to whether it was made. `change` may be a function, which is called when its turn comes. */
export function edit(change) {
  const file = state.file;
  return inTurn(async () => {
    const wanted = typeof change === "function" ? change() : change;
    while (wanted && state.file === file) {
      const asked = current();
      const answer = await ask("edit", { ...asked, edit: wanted, room: room() });
      if (answer.asks && !(await askToRun(answer.asks))) return false;
      if (answer.asks || !isCurrent(asked)) continue;
      const before = new Set(state.view?.blocks.map((block) => block.name));
      const added = answer.view.blocks?.find((block) => !before.has(block.name) && !block.is_terminal);
      const follows = wanted.do === "add" || (wanted.do === "rename" && state.selected?.block === wanted.block);
      replaceText(answer.text);
      if (added && follows) state.selected = { block: added.name };
      showView(answer.view);
      if (added && follows) select(state.selected);
      return true;
    }
    return false;
  });
}

export const set = (keys, value) => edit({ do: "set", keys, value });

/** Take in what is still being typed in a form, and wait for every edit. */
export function settled() {
  document.activeElement?.dispatchEvent(new Event("commit"));
  return queue;
}

on("text", ({ isTyped }) => {
  checked = null;
  clearTimeout(typing);
  if (isTyped) typing = setTimeout(redraw, TYPING_PAUSE);
});

on("file", () => {
  Object.assign(state, { view: null, isBroken: false, selected: null, watched: null });
  [evident, checked] = [[], null];
  emit("view");
  showFaults(null);
  redraw();
});

on("code", () => {
  checked = null;
  redraw();
});
