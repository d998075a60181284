// The form for what is selected: a block, an edge, or else the flowgraph.

import { $, button, fill, h, prose, refill, toast } from "./dom.js";
import { choice, fieldRow, input, refreshInputs, row } from "./fields.js";
import { openSubgraph } from "./files.js";
import { edit, set } from "./graph.js";
import { loopRows, settingsForm, settingsShape } from "./settings.js";
import { blockNamed, edgeNamed, fits, on, select, state, typeNamed } from "./state.js";

const form = $("form");
const BLANK = { description: "", takes: "", unit: "", default: "", choices: [] };

const back = () => button("‹ Flowgraph", () => select(null), { class: "small", title: "Params, sweep and stop (Esc)" });
const otherBlocks = (name) => state.view.blocks.filter((block) => block.name !== name && !block.is_terminal);

function outputsFor(block, port) {
  const feed = feedOf(block.name, port.name)?.source;
  return state.view.blocks.flatMap((other) =>
    other.outputs
      .filter(
        (each) =>
          (other !== block && fits(each.kinds, port.kinds)) || (other.name === feed?.[0] && each.name === feed[1]),
      )
      .map((each) => [
        JSON.stringify([other.name, each.name]),
        each.name === "out" ? other.name : `${other.name}.${each.name}`,
      ]),
  );
}

const feedOf = (block, port) => state.view?.edges.find(({ target }) => target[0] === block && target[1] === port);

/** Ports can be joined from the keyboard here. */
function inputRow(block, port) {
  const read = () => JSON.stringify(feedOf(block.name, port.name)?.source);
  const write = (source) =>
    edit(() =>
      source
        ? { do: "connect", source: JSON.parse(source), target: [block.name, port.name] }
        : { do: "disconnect", edge: feedOf(block.name, port.name)?.name },
    );
  return row(port.name, choice(`Input ${port.name}`, [["", "not connected"], ...outputsFor(block, port)], read, write));
}

/** The other blocks, by how many parameters they share with this one. */
function likeliestFirst(name) {
  const namesOf = (block) => typeNamed(block.type)?.fields?.map((field) => field.name) ?? [];
  const own = namesOf(blockNamed(name));
  const shared = (block) => namesOf(block).filter((each) => own.includes(each)).length;
  return otherBlocks(name)
    .sort((a, b) => shared(b) - shared(a))
    .map((block) => block.name);
}

function parameterRow(name, field) {
  const read = () => blockNamed(name)?.values[field.name];
  const exposing = () => {
    const value =
      read() ||
      (field.is_required || blockNamed(name).values.like || blockNamed(name).values.parameters_of ? "" : field.default);
    if (!value) toast(`Give ${field.name} a value first.`);
    else if (/^\$\w+$/.test(value)) select(null);
    else return { do: "expose", block: name, field: field.name, value };
  };
  const liked = blockNamed(blockNamed(name).values.like);
  const isShared = typeNamed(liked?.type)?.fields?.some((each) => each.name === field.name);
  const title = `Make ${field.name} a param, for a slider or a sweep`;
  return fieldRow(field, read, (value) => set(["blocks", name, field.name], value), {
    choices: field.is_block ? likeliestFirst(name) : field.choices,
    placeholder: isShared ? `as ${liked.name}` : field.default,
    extra:
      !field.is_block &&
      button("$", () => edit(exposing), { class: "small", title, "aria-label": title, tabindex: -1 }),
  });
}

/** Formulas, examples and tables keep their lines. */
const paragraph = (text) => (/^(\s|>>>|[-|] )/m.test(text) ? h("pre", {}, text) : h("p", {}, prose(text)));

function blockForm(block) {
  const { name } = block;
  const type = typeNamed(block.type);
  const declared = type?.fields ?? [];
  const shared = state.sections.block.filter((field) => !block.is_subgraph || field.name in block.values);
  const known = [
    "type",
    ...(declared.some((field) => field.name === "enabled") ? [] : ["enabled"]),
    ...[...declared, ...shared].map((field) => field.name),
  ];
  const others = Object.keys(block.values)
    .filter((key) => !known.includes(key))
    .map((key) => ({ ...BLANK, name: key }));
  const isUsual = (field) => field.name === "like" && declared.length > 0;
  return [
    h(
      "div",
      { class: "heading" },
      input(
        "name",
        () => name,
        (to) => edit({ do: "rename", block: name, name: to }),
        { class: "name", title: "Rename (F2)" },
      ),
      block.is_subgraph && button("Open", () => openSubgraph(block), { class: "small", title: "O" }),
      button(
        block.is_enabled ? "Disable" : "Enable",
        () => edit({ do: "enable", block: name, on: !block.is_enabled }),
        { class: "small", title: "D" },
      ),
      button("Delete", () => edit({ do: "delete", block: name }), { class: "small", title: "Delete" }),
      back(),
    ),
    h("p", {}, h("strong", {}, block.type), " ", prose(type?.summary)),
    h("div", { class: "faults" }),
    [...declared, ...others, ...shared.filter(isUsual)].map((field) => parameterRow(name, field)),
    block.inputs.length > 0 && [h("h3", {}, "Inputs"), block.inputs.map((port) => inputRow(block, port))],
    h("h3", {}, "More"),
    [{ ...BLANK, name: "type" }, ...shared.filter((field) => !isUsual(field))].map((field) =>
      parameterRow(name, field),
    ),
    type?.page && [h("h3", {}, "Its page"), type.page.split(/\n{2,}/).map(paragraph)],
  ];
}

function edgeForm(edge) {
  return [
    h(
      "div",
      { class: "heading" },
      h("h2", {}, `${edge.source.join(".")} → ${edge.target.join(".")}`),
      button("Insert a block", () => $("search").focus(), { class: "small", title: "A" }),
      button("Delete", () => edit({ do: "disconnect", edge: edge.name }), { class: "small", title: "Delete" }),
      back(),
    ),
    h("p", { class: "description" }),
    h("div", { class: "faults" }),
    edge.is_feedback && [h("h3", {}, "It closes a loop"), loopRows(edge.keys[1])],
  ];
}

function terminalForm(block) {
  return [
    h("div", { class: "heading" }, h("h2", {}, block.name), back()),
    h("p", {}, "A port of this subgraph."),
    block.inputs.map((port) => inputRow(block, port)),
  ];
}

let shownFor;

function showForm() {
  const [block, edge] = [blockNamed(state.selected?.block), edgeNamed(state.selected?.edge)];
  const subject = JSON.stringify([state.file?.path, state.selected]);
  const focused = form.contains(document.activeElement) ? document.activeElement : null;
  if (subject !== shownFor) focused?.dispatchEvent(new Event("commit"));
  const [scroll, draft] = [form.scrollTop, focused?.isBeingTyped?.() ? focused.value : null];
  if (!state.view) refill(form, null, () => []);
  else if (block) {
    const declared = typeNamed(block.type)?.fields ?? [];
    const undeclared = Object.keys(block.values ?? {}).filter((key) => !declared.some((field) => field.name === key));
    const sources = block.inputs.map((port) => outputsFor(block, port));
    const shape = [
      subject,
      block.type,
      typeNamed(block.type),
      block.is_enabled,
      block.values?.like,
      undeclared,
      sources,
      otherBlocks().map((each) => each.name),
    ];
    refill(form, shape, () => (block.is_terminal ? terminalForm(block) : blockForm(block)));
  } else if (edge) refill(form, [subject, edge.keys], () => edgeForm(edge));
  else refill(form, [subject, settingsShape()], settingsForm);
  refreshInputs(form);
  form.scrollTop = subject === shownFor ? scroll : 0;
  if (focused && !focused.isConnected) {
    const again =
      subject === shownFor &&
      [...form.querySelectorAll("[data-field]")].find((each) => each.dataset.field === focused.dataset.field);
    (again || $("canvas")).focus();
    if (again && draft !== null) again.value = draft;
  }
  shownFor = subject;
  form.inert = state.isBroken;
  showFaults();
}

function showFaults() {
  const { block, edge } = state.selected ?? {};
  const faults = state.faults.filter((fault) => (block && fault.block === block) || (edge && fault.edge === edge));
  const [list, description] = [form.querySelector(".faults"), form.querySelector(".description")];
  if (list)
    fill(
      list,
      faults.map((fault) => h("p", {}, fault.cause, " ", fault.hint)),
    );
  if (description && state.check)
    description.textContent =
      state.check.edges?.find((each) => each.source === edge.split(" -> ")[0])?.description ?? "";
  for (const each of form.querySelectorAll("[data-row]")) {
    each.classList.toggle(
      "has-fault",
      faults.some((fault) => fault.field === each.dataset.row),
    );
  }
}

/** The field of this name, or else the one at fault, or else the first. */
export function focusForm(name) {
  const named = name && [...form.querySelectorAll("[data-field]")].find((each) => each.dataset.field === name);
  const target = named || form.querySelector(".has-fault input") || form.querySelector(".row input, .row select");
  target?.focus();
  target?.select?.();
}

on("view selected", showForm);
on("faults", showFaults);
