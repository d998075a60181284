// Start the page: the toolbar, the keys that work everywhere, and the watch on the disk and the run.

import { showPane } from "./dock.js";
import { $, dialog, h } from "./dom.js";
import { lookAtDisk, open, restore, save, saveAs, turnTo } from "./files.js";
import { inTurn, redraw } from "./graph.js";
import "./palette.js";
import { isRunning, runOrStop, showRun } from "./results.js";
import "./scope.js";
import { ask, pause, report } from "./server.js";
import "./start.js";
import { on, state } from "./state.js";
import { canRedo, canUndo, redo, undo } from "./text.js";

const KEYS = [
  ["A or /", "Add a block: into the selected edge, or after the selected block"],
  ["← →", "Follow the flow, by blocks and edges"],
  ["↑ ↓", "Go through the blocks, or the edges"],
  ["Enter", "Go to the form, and back"],
  ["Esc", "Select nothing, which shows params, sweep and stop"],
  ["F2, D, Delete", "Rename, disable or enable, delete"],
  ["O", "Open a subgraph"],
  ["+ − F", "Zoom in, zoom out, fit"],
  ["Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"],
  ["Ctrl+S, Ctrl+O", "Save, open"],
  ["Ctrl+Enter", "Run or stop"],
];

const inHistory = (step) => () => inTurn(() => step() && redraw());
const ACTIONS = {
  home: () => turnTo(null),
  undo: inHistory(undo),
  redo: inHistory(redo),
  save: () => save(),
  "save-as": saveAs,
  run: runOrStop,
  help: () =>
    dialog(
      "Keys",
      h(
        "table",
        {},
        KEYS.map(([keys, does]) => h("tr", {}, h("th", {}, keys), h("td", {}, does))),
      ),
      ["Close"],
    ),
};

for (const [id, action] of Object.entries(ACTIONS)) $(id).addEventListener("click", action);

addEventListener(
  "keydown",
  (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || !state.file || document.querySelector("dialog")) return;
    const id = {
      s: event.shiftKey ? "save-as" : "save",
      o: "home",
      enter: "run",
      z: event.shiftKey ? "redo" : "undo",
      y: "redo",
    }[event.key.toLowerCase()];
    const isTyping =
      event.target.isBeingTyped?.() ??
      (event.target.matches("input:not([type=range], [type=checkbox])") && event.target.value);
    if (!id || (id.endsWith("do") && isTyping)) return; // a field undoes its own typing
    event.preventDefault();
    event.stopPropagation();
    ACTIONS[id]();
  },
  { capture: true },
);

on("file text", () => {
  $("undo").disabled = !canUndo();
  $("redo").disabled = !canRedo();
});

const { first, ...known } = await ask("start");
Object.assign(state, known);
showPane(null);
document.body.inert = false;
if (!(await restore())) await (first ? open(first).catch((error) => report(error) || turnTo(null)) : turnTo(null));

while (!$("banner-gone")) {
  await lookAtDisk().then(showRun, report);
  await pause(isRunning() ? 250 : 700);
}
