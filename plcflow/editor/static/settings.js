// The form for the flowgraph itself: its params, sweep, stop rule and loops.

import { button, h, toast } from "./dom.js";
import { fieldRow, input, row } from "./fields.js";
import { edit, set } from "./graph.js";
import { state } from "./state.js";

const GENERAL = ["name", "seed", "batch_frames", "warmup_frames"];

const valueAt = (keys) => keys.reduce((value, key) => value?.[key], state.view?.settings);
const bound = (keys) => [() => valueAt(keys), (value) => set(keys, value)];
const remover = (keys) =>
  button("×", () => set(keys, ""), { class: "small", "aria-label": `Remove ${keys.join(" ")}` });

/** What the form's rows depend on, besides their values. */
export function settingsShape() {
  const { params, sweep, loops, is_subgraph } = state.view.settings;
  const swept = Object.entries(sweep).map(([name, values]) => [name, typeof values]);
  const asked = ["find", "rare"].map((section) => Object.keys(valueAt([section])).length > 0);
  return [Object.keys(params), swept, asked, loops.map((loop) => loop.feedback), is_subgraph];
}

function adder(section, example, noun) {
  const name = h("input", { placeholder: "name", "aria-label": `Name of a new ${noun}`, spellcheck: "false" });
  const value = h("input", { placeholder: example, "aria-label": `Value of a new ${noun}`, spellcheck: "false" });
  const onsubmit = (event) => {
    event.preventDefault();
    if (name.value.trim() && value.value.trim()) set([section, name.value.trim()], value.value);
    else toast(`Give the ${noun} a name and a value.`);
  };
  return h(
    "form",
    { class: "row", onsubmit },
    name,
    h("div", { class: "controls" }, value, h("button", { class: "small" }, "Add")),
  );
}

/** A first range about the present value, to be changed in the form. */
function sweeping(name) {
  const knob = state.view.settings.knobs.find((each) => each.name === name);
  const value = valueAt(["params", name]);
  const isRange = knob && !knob.choices && !knob.unit && Number.isInteger(knob.value);
  const values = isRange
    ? `{from: ${knob.value}, to: ${knob.value + 4}, step: 1}`
    : `[${knob?.choices?.join(", ") ?? value}]`;
  return { do: "set", keys: ["sweep", name], value: values };
}

function paramRow(name) {
  const { sweep, is_subgraph } = state.view.settings;
  const sweeper =
    !is_subgraph &&
    button("Sweep", () => edit(() => sweeping(name)), {
      class: "small",
      disabled: name in sweep,
      "aria-label": `Sweep ${name}`,
    });
  return row(name, [input(`params ${name}`, ...bound(["params", name])), sweeper, remover(["params", name])]);
}

function sweepRow([name, values]) {
  const end = (key) => h("label", {}, key, input(`sweep ${name} ${key}`, ...bound(["sweep", name, key])));
  const controls =
    typeof values === "string" ? input(`sweep ${name}`, ...bound(["sweep", name])) : ["from", "to", "step"].map(end);
  return row(name, [controls, remover(["sweep", name])]);
}

export const loopRows = (index) =>
  state.sections.loops
    .filter((field) => field.name !== "feedback")
    .map((field) => fieldRow(field, ...bound(["loops", index, field.name])));

export function settingsForm() {
  const { params, sweep, loops, is_subgraph } = state.view.settings;
  const question = (section, title) =>
    h(
      "details",
      { open: Object.keys(valueAt([section])).length > 0 },
      h("summary", {}, title),
      state.sections[section].map((field) =>
        fieldRow({ ...field, is_required: false }, ...bound([section, field.name])),
      ),
    );
  const general = state.sections.general.filter((field) =>
    GENERAL.slice(0, is_subgraph ? 1 : undefined).includes(field.name),
  );
  return [
    h(
      "div",
      { class: "heading" },
      h("h2", {}, is_subgraph ? "Subgraph" : "Flowgraph"),
      h("span", { class: "faint" }, "Click a block for its own form"),
    ),
    h("h3", {}, "Params"),
    Object.keys(params).map(paramRow),
    adder("params", "value, which blocks take as $name", "param"),
    !is_subgraph && [
      h("h3", {}, "Sweep"),
      Object.entries(sweep).map(sweepRow),
      adder("sweep", "[1, 2, 4] or {from: 0, to: 8}", "sweep"),
      h("h3", {}, "Stop"),
      state.sections.stop.map((field) => fieldRow(field, ...bound(["stop", field.name]))),
      question("find", "Find a threshold or an optimum"),
      question("rare", "Estimate rare errors"),
    ],
    loops.map((loop, index) => [h("h3", {}, "Loop ", h("code", {}, loop.feedback)), loopRows(index)]),
    h("h3", {}, "General"),
    general.map((field) =>
      fieldRow(
        { ...field, takes: "" },
        () => valueAt(["general", field.name]),
        (value) => set([field.name], value),
      ),
    ),
  ];
}
