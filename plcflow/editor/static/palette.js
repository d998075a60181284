// The types of block, to search, to click or to drag.

import { $, classes, fill, h, prose } from "./dom.js";
import { carry } from "./gestures.js";
import { edit } from "./graph.js";
import { ask, latest } from "./server.js";
import { blockNamed, edgeNamed, fits, fitsEdge, on, state } from "./state.js";

const search = $("search");
let listed = [];
let active = 0;

const typeOf = (name) => state.own[name] ?? state.library[name];

function fitsSelection(type) {
  const [edge, block] = [edgeNamed(state.selected?.edge), blockNamed(state.selected?.block)];
  if (edge) return fitsEdge(type, edge);
  if (!block?.outputs.length || !type.inputs) return true;
  return block.outputs.some((port) => type.inputs[0] && fits(port.kinds, type.inputs[0].kinds));
}

/** Lower is better, and -1 is no match. */
function rank(name, words) {
  const own = name.split(":").at(-1).toLowerCase();
  const about = `${name} ${typeOf(name).summary} ${typeOf(name).family ?? ""}`.toLowerCase();
  const joined = words.join("");
  const has = (text) => words.every((word) => text.includes(word));
  return [own === joined, own.startsWith(joined), has(own), has(about)].indexOf(true);
}

/** Into the selected edge, or after the selected block. */
function add(type) {
  edit(() => ({ do: "add", type, edge: state.selected?.edge, after: state.selected?.block }));
  leave();
}

function leave() {
  const wasSearching = search.value;
  search.value = "";
  $("canvas").focus();
  if (wasSearching) list();
  else activate(-1);
}

function preview(name) {
  $("preview").hidden = !name;
  if (!name) return;
  const type = typeOf(name);
  const ports = (side) =>
    type[side].map((port) => `${port.name} (${port.kinds.join(" or ") || "any"})`).join(", ") || "none";
  fill(
    $("preview"),
    h("strong", {}, name),
    h("p", {}, prose(type.summary)),
    type.inputs && h("p", { class: "faint" }, `Inputs: ${ports("inputs")}`, h("br"), `Outputs: ${ports("outputs")}`),
  );
}

function option(name) {
  const onpointerdown = (press) => {
    if (press.button) return;
    press.preventDefault();
    preview(null);
    const drop = (edge) => {
      edit({ do: "add", type: name, edge });
      leave();
    };
    carry(press, name, typeOf(name), { drop, click: () => add(name) });
  };
  const onpointerenter = (event) => event.buttons || preview(name);
  const look = classes({ "is-unfit": !fitsSelection(typeOf(name)) });
  const id = `type-${listed.indexOf(name)}`;
  return h(
    "div",
    { id, role: "option", "data-type": name, class: look, onpointerdown, onpointerenter },
    name.split(":").at(-1),
  );
}

function list() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  listed = [...Object.keys(state.own), ...Object.keys(state.library)];
  if (words.length) {
    const score = (name) => 2 * rank(name, words) + !fitsSelection(typeOf(name));
    listed = listed.filter((name) => rank(name, words) >= 0).sort((a, b) => score(a) - score(b) || a.length - b.length);
    fill($("types"), listed.map(option), !listed.length && h("p", { class: "faint" }, "No block matches."));
  } else {
    const families = Map.groupBy(listed, (name) => typeOf(name).family ?? "yours");
    fill(
      $("types"),
      [...families].map(([family, names]) => [h("h3", {}, family), names.map(option)]),
    );
  }
  activate(words.length ? Math.max(0, Math.min(active, listed.length - 1)) : -1);
}

function activate(index) {
  active = index;
  $("types").querySelector("[aria-selected]")?.removeAttribute("aria-selected");
  $(`type-${index}`)?.setAttribute("aria-selected", "true");
  $(`type-${index}`)?.scrollIntoView({ block: "nearest" });
  search.setAttribute("aria-activedescendant", `type-${index}`);
  preview(document.activeElement === search && listed[index]);
}

const findOwn = latest(async () => {
  const own = state.file ? await ask("palette", { path: state.file.path }) : {};
  if (JSON.stringify(own) === JSON.stringify(state.own)) return;
  state.own = own;
  list();
});

search.addEventListener("input", () => {
  active = 0;
  list();
});
search.addEventListener("focus", findOwn);
search.addEventListener("blur", () => preview(null));
search.addEventListener("keydown", (event) => {
  const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (way) activate(Math.max(0, Math.min(listed.length - 1, active + way)));
  else if (event.key === "Enter" && listed[active]) add(listed[active]);
  else if (event.key === "Escape") leave();
  else return;
  event.preventDefault();
  event.stopPropagation();
});
$("types").addEventListener("pointerleave", () => preview(null));
addEventListener("focus", findOwn);

on("file code", findOwn);
on("file", list);
on("selected view", () => {
  for (const element of $("types").querySelectorAll("[data-type]")) {
    element.classList.toggle("is-unfit", !fitsSelection(typeOf(element.dataset.type)));
  }
});
