// The signal on an edge, and the sliders that change it. A slider writes its value into the text when it is let go.

import { showCharts } from "./charts.js";
import { isShown, showPane } from "./dock.js";
import { $, fill, h, refill } from "./dom.js";
import { isChanged } from "./files.js";
import { set } from "./graph.js";
import { ask, latest, PATIENCE } from "./server.js";
import { blockNamed, edgeNamed, on, state } from "./state.js";
import { textOf } from "./text.js";

const NO_KNOBS = {
  flowgraph: "Each param gets a slider here. To make one, press $ beside a value in a block’s form.",
  subgraph: "The sliders are in the flowgraph that uses this subgraph.",
};

const held = new Map(); // the values of sliders that the text does not have yet
const spans = new Map(); // a slider keeps its ends while its value is between them
let lastAsked;
let requests = 0;

/** A subgraph has no signal of its own, so it is tapped in the flowgraph that it was opened from. */
function tapOf(edge) {
  let [file, port] = [state.file, (blockNamed(edge.source[0])?.is_terminal ? edge.target : edge.source).join(".")];
  const passed = new Set();
  for (; state.view.settings.is_subgraph && file.parent && !passed.has(file); file = file.parent.file) {
    port = `${file.parent.block}.${port}`;
    passed.add(file);
  }
  const note = [...passed].some(isChanged) && "This is the signal of the subgraph as it was last saved.";
  return [{ path: file.path, text: textOf(file), port, values: Object.fromEntries(passed.size ? [] : held) }, note];
}

function say(...parts) {
  fill($("about"), parts);
  showCharts([]);
}

const refresh = latest(async () => {
  if (!isShown("signal") || state.isBroken) return;
  const edge = state.watched;
  if (!edge || (state.view.settings.is_subgraph && !state.file.parent)) {
    lastAsked = null;
    return say(
      h(
        "p",
        { class: "hint" },
        edge
          ? "To see its signals, open this subgraph from a flowgraph that uses it."
          : "Click an edge to see its signal.",
      ),
    );
  }
  const [request, note] = tapOf(edge);
  const asked = JSON.stringify([request, note]);
  if (asked === lastAsked) return;
  lastAsked = asked;
  const number = ++requests;
  $("scope").classList.add("is-waiting");
  if (!$("charts").children.length)
    fill(
      $("about"),
      h("p", { class: "hint" }, "Running the blocks before this edge. The first time, they are compiled."),
    );
  const answer = await ask("signal", request).finally(() => $("scope").classList.remove("is-waiting"));
  if (number !== requests) return;
  const title = h("strong", {}, request.port);
  if (answer.asks)
    return say(title, h("p", { class: "warning" }, "This signal needs Python code that has not been run."));
  if (answer.fault) return say(title, h("p", { class: "warning" }, answer.fault.cause, " ", answer.fault.hint));
  const point = Object.entries(answer.point)
    .map(([name, value]) => `${name} = ${JSON.stringify(value)}`)
    .join(", ");
  fill(
    $("about"),
    h("p", {}, title, " ", answer.description, point && h("span", { class: "faint" }, ` at ${point}`)),
    [note, ...answer.warnings, !answer.items && "Nothing came out here."].map(
      (each) => each && h("p", { class: "warning" }, each),
    ),
  );
  showCharts(answer.charts);
}, PATIENCE);

const spelt = (knob, value) => `${+Number(value).toPrecision(10)}${knob.unit}`;

function slider(knob) {
  const { name } = knob;
  const output = h("output");
  const oninput = ({ target }) => {
    held.set(name, (output.textContent = spelt(knob, target.value)));
    refresh();
  };
  const onchange = async ({ target }) => {
    const value = spelt(knob, target.value);
    await set(["params", name], value);
    if (held.get(name) === value) held.delete(name);
    showKnobs();
    refresh();
  };
  const { low, high, step } = spans.get(name);
  return h(
    "label",
    {},
    h("span", {}, name),
    output,
    h("input", { type: "range", min: low, max: high, step, "aria-label": name, oninput, onchange }),
  );
}

function chooser({ name, choices, value }) {
  const onchange = ({ target }) => set(["params", name], target.value);
  const options = [...new Set([...choices, value])].map((each) => h("option", {}, each));
  return h("label", {}, h("span", {}, name), h("select", { "aria-label": name, onchange }, options));
}

function showKnobs() {
  const isSubgraph = state.view?.settings.is_subgraph;
  const knobs = state.view && !isSubgraph ? state.view.settings.knobs : [];
  for (const knob of knobs.filter((each) => !each.choices)) {
    const span = spans.get(knob.name);
    if (!span || span.unit !== knob.unit || knob.value < span.low || knob.value > span.high) spans.set(knob.name, knob);
  }
  const shape = knobs.map((knob) => [
    knob.name,
    knob.choices ? [...new Set([...knob.choices, knob.value])] : spans.get(knob.name),
  ]);
  refill($("knobs"), [shape, isSubgraph], () =>
    knobs.length
      ? knobs.map((knob) => (knob.choices ? chooser : slider)(knob))
      : h("p", { class: "faint" }, isSubgraph ? NO_KNOBS.subgraph : NO_KNOBS.flowgraph),
  );
  knobs.forEach((knob, index) => {
    if (held.has(knob.name)) return;
    const label = $("knobs").children[index];
    label.lastChild.value = knob.value;
    if (!knob.choices) label.querySelector("output").textContent = spelt(knob, knob.value);
  });
}

on("file", () => {
  spans.clear();
  held.clear();
});
on("view", () => {
  const { watched, view } = state;
  const sameEnd = (end) => view?.edges.find((edge) => edge[end].join() === watched[end].join());
  state.watched = watched && (edgeNamed(watched.name) ?? sameEnd("target") ?? sameEnd("source") ?? null);
  showKnobs();
  refresh();
});
on("watched", (origin) => (origin === "canvas" ? showPane("signal") : refresh()));
on("code", () => (lastAsked = null));
on("pane", refresh);
