// Run and stop, and the curves and tables as they grow. The figures are the report's own.

import { isShown, showPane } from "./dock.js";
import { $, button, dialog, fill, h, refill } from "./dom.js";
import { faultEntry } from "./faults.js";
import { save, unsaved } from "./files.js";
import { askToRun, current, settled } from "./graph.js";
import { ask, base, latest, pause, Refusal } from "./server.js";
import { on, state } from "./state.js";
import { textOf } from "./text.js";

const overlaid = new Set();
let answer = {}; // the server's, for the open file
let plot = "";
let lastDrawn;

export const isRunning = () => Boolean(state.run && !state.run.ended);

export async function run(fresh = false) {
  await settled();
  if (state.view?.asks.length && !(await askToRun(state.view.asks))) return;
  const others = unsaved().filter(
    (file) => file !== state.file && Object.keys(state.file.used ?? {}).includes(file.path),
  );
  if (others.length) {
    const body = h("p", {}, `A run reads ${others.map((file) => file.path).join(", ")} from the disk.`);
    if ((await dialog("Save the subgraphs first?", body, ["Save and run", "Cancel"])) !== "Save and run") return;
    for (const file of others) if (!(await save(file))) return;
  }
  showRun((await ask("run", { ...current(), fresh })).run);
  showPane("results");
}

export async function runOrStop() {
  if (isRunning()) showRun((await ask("stop")).run);
  else await run();
}

export function showRun(now) {
  const before = state.run;
  if (before && now && (now.number < before.number || (now.number === before.number && now.version < before.version)))
    return;
  state.run = now;
  const label = !isRunning() ? "Run" : now.is_stopping ? "Kill" : "Stop";
  if ($("run").textContent !== label) $("run").textContent = label;
  $("run").classList.toggle("is-running", isRunning());
  $("progress").hidden = !isRunning();
  $("progress").value = now?.share ?? 0;
  const ending = { finished: "Finished", stopped: "Stopped. Run goes on from here.", failed: "The run failed" }[
    now?.ended
  ];
  const isHere = now?.path === state.file?.path;
  $("progress-line").textContent = isRunning()
    ? `${isHere ? "" : `${now.path}: `}${now.line}`
    : (isHere && ending) || "";
  if (now?.number !== before?.number || now?.version !== before?.version) refresh();
}

const refresh = latest(async () => {
  const path = state.file?.path;
  const found = path ? await ask("results", { path }).catch(unreadable) : {};
  if (path !== state.file?.path) return;
  answer = found;
  showResults();
  if (isRunning()) await pause(300);
});

function unreadable(error) {
  if (!(error instanceof Refusal)) throw error;
  return { fault: { cause: error.message } };
}

const figure = (suffix, size) =>
  ask("figure", { path: state.file.path, name: plot, overlaid: [...overlaid], suffix, size });

/** While a run goes on, drawing takes at most a third of the server's time. */
const draw = latest(async () => {
  const { results } = answer;
  if (!isShown("results") || !state.file) return;
  if (!results?.plots.length) {
    lastDrawn = null;
    const hint = results
      ? "There is no curve to draw yet."
      : isRunning()
        ? "Waiting for the first batches…"
        : "Run the flowgraph to see its curves.";
    return fill($("figure"), h("p", { class: "hint" }, hint));
  }
  const size = [$("figure").clientWidth, $("figure").clientHeight].map((side) => Math.max(150, Math.min(5000, side)));
  if (lastDrawn === (lastDrawn = JSON.stringify([state.file.path, results, plot, [...overlaid], size]))) return;
  const began = performance.now();
  const picture = await figure("svg", size).catch(unreadable);
  if (picture.fault) return isRunning() || fill($("figure"), h("p", { class: "hint" }, picture.fault.cause));
  const image = h("img", { src: await dataAddress(picture), alt: `The plot ${plot}` });
  await image.decode();
  fill($("figure"), image);
  if (isRunning()) await pause(2 * (performance.now() - began));
});

function dataAddress(blob) {
  const reader = new FileReader();
  reader.readAsDataURL(blob);
  return new Promise((resolve) => (reader.onload = () => resolve(reader.result)));
}

async function download(suffix) {
  const href = URL.createObjectURL(await figure(suffix));
  h("a", { href, download: `${plot}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function menu(label, entries) {
  return h("details", { class: "menu", name: "menu" }, h("summary", {}, label), h("div", {}, entries));
}

function choices({ plots, earlier, files }) {
  const choosePlot = ({ target }) => {
    plot = target.value;
    draw();
  };
  const overlay = ({ key, label }) => {
    const onchange = ({ target }) => {
      overlaid[target.checked ? "add" : "delete"](key);
      draw();
    };
    return h("label", {}, h("input", { type: "checkbox", checked: overlaid.has(key), onchange }), label);
  };
  const link = (name) =>
    h(
      "a",
      { href: new URL(`download?${new URLSearchParams({ path: state.file.path, name })}`, base), download: true },
      name,
    );
  return [
    plots.length > 1 &&
      h(
        "select",
        { "aria-label": "Plot", onchange: choosePlot },
        plots.map((name) => h("option", { selected: name === plot }, name)),
      ),
    plots.length > 0 &&
      menu("Overlay", earlier.length ? earlier.map(overlay) : h("span", { class: "faint" }, "No earlier runs")),
    menu("Download", [
      files.map(link),
      plots.length > 0 &&
        ["pdf", "svg", "png"].map((suffix) => button(`This figure as ${suffix.toUpperCase()}`, () => download(suffix))),
    ]),
    !isRunning() &&
      button("Run afresh", () => run(true), { class: "small", title: "Count every point again, as --fresh does" }),
    h("span", { id: "age", class: "faint" }),
  ];
}

const table = ({ title, header, rows, left_out }) => [
  h(
    "table",
    {},
    h("caption", {}, title),
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        header.map((cell) => h("th", {}, cell)),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map((cells) =>
        h(
          "tr",
          {},
          cells.map((cell) =>
            h("td", {}, cell === "interrupted" && isRunning() && !answer.results.time ? "running" : cell),
          ),
        ),
      ),
    ),
  ),
  left_out > 0 && h("p", { class: "faint" }, `${left_out} more rows are in results.csv.`),
];

function showResults() {
  const { results, fault, asks } = answer;
  if (!results?.plots.includes(plot)) plot = results?.plots[0] ?? "";
  refill(
    $("choices"),
    results && [state.file.path, results.plots, results.earlier, results.files, isRunning()],
    () => results && choices(results),
  );
  const notes = state.run?.path === state.file?.path ? (state.run?.notes ?? []) : [];
  fill(
    $("numbers"),
    fault && faultEntry(fault),
    asks &&
      button("This run needs Python code that has not been run", async () => (await askToRun(asks)) && run(), {
        class: "fault",
      }),
    results?.warnings.map((warning) => h("p", { class: "warning" }, warning)),
    results?.tables.map(table),
    [...(results?.footnotes ?? []), ...notes].map((note) => h("p", { class: "faint" }, note)),
  );
  $("results").classList.toggle("has-no-curve", Boolean(results ? !results.plots.length : fault || asks));
  showAge();
  draw();
}

/** Old numbers must never pass for those of the text that shows. */
function showAge() {
  if (!$("age") || !answer.results || !state.file) return;
  const { time } = answer.results;
  const isOfThisText = answer.text === textOf();
  $("age").className = isOfThisText ? "faint" : "stale";
  $("age").textContent = isOfThisText
    ? (time ?? "")
    : answer.text == null
      ? `From the run of ${time ?? "earlier"}`
      : "The text has changed since this run";
}

addEventListener("pointerdown", ({ target }) => {
  for (const open of document.querySelectorAll(".menu[open]")) if (!open.contains(target)) open.open = false;
});
new ResizeObserver(() => draw()).observe($("figure"));

on("file", () => {
  answer = {};
  overlaid.clear();
  showResults();
  showRun(state.run);
  refresh();
});
on("pane", () => isShown("results") && refresh());
on("text", showAge);
on("code", refresh);
