// What the mouse and the keys do on the diagram.

import { fit, overlay, pan, pointOf, zoom } from "./diagram.js";
import { $, drag, fill, h, svg, toast } from "./dom.js";
import { openSubgraph } from "./files.js";
import { focusForm } from "./form.js";
import { edit, inTurn } from "./graph.js";
import { blockNamed, edgeNamed, fits, fitsEdge, select, state, typeNamed } from "./state.js";

const canvas = $("canvas");
const OTHER_SIDE = { inputs: "outputs", outputs: "inputs" };

const under = (event, selector) =>
  document
    .elementsFromPoint(event.clientX, event.clientY)
    .map((each) => each.closest(selector))
    .find(Boolean);
const portOf = ({ block, side, port }) => blockNamed(block)?.[side].find((each) => each.name === port);

function light(selector, name, test) {
  for (const element of canvas.querySelectorAll(selector)) element.classList.toggle(name, Boolean(test(element)));
}

function unlight() {
  for (const name of ["fits", "is-target"]) light(`.${name}`, name, () => false);
  canvas.classList.remove("is-wiring");
  fill(overlay);
}

/** The edge nearest to the pointer, if one is near. */
function edgeNear(event) {
  for (const [across, down] of [
    [0, 0],
    [0, -10],
    [0, 10],
    [-10, 0],
    [10, 0],
  ]) {
    const found = under({ clientX: event.clientX + across, clientY: event.clientY + down }, "#canvas .edge");
    if (found) return found;
  }
}

/** Drag a block of this type. `drop` is given the edge that it is dropped on, if it is dropped on the diagram. */
export function carry(press, label, type, { drop, click }) {
  const ghost = h("div", { class: "ghost" }, label);
  drag(press, {
    start() {
      document.body.append(ghost);
      light(".edge", "fits", (element) => fitsEdge(type, edgeNamed(element.dataset.edge)));
    },
    move(event) {
      const target = edgeNear(event);
      ghost.style.translate = `${event.clientX + 8}px ${event.clientY + 8}px`;
      light(".edge", "is-target", (element) => element === target);
    },
    drop: (event) => under(event, "#canvas") && drop(edgeNear(event)?.dataset.edge),
    end() {
      ghost.remove();
      unlight();
    },
    click,
  });
}

/** From a port to one on the other side of any block. Dropped on a block, it takes the best port there. */
function wire(press, from) {
  const start = portOf(from);
  const side = OTHER_SIDE[from.side];
  const line = svg("path", { class: "wire" });
  const target = (event) => {
    const port = under(event, `.port[data-side=${side}]`)?.dataset;
    if (port) return [port.block, port.port];
    const block = blockNamed(under(event, "#canvas .block")?.dataset.block);
    const fitting =
      block && block.name !== from.block ? block[side].filter((each) => fits(start.kinds, each.kinds)) : [];
    const best = (side === "inputs" && fitting.find((each) => each.is_free)) || fitting[0];
    return best && [block.name, best.name];
  };
  drag(press, {
    start() {
      canvas.classList.add("is-wiring");
      fill(overlay, line);
      light(
        ".port",
        "fits",
        ({ dataset }) =>
          dataset.side === side && dataset.block !== from.block && fits(start.kinds, portOf(dataset).kinds),
      );
    },
    move(event) {
      const [block, port] = target(event) ?? [];
      line.setAttribute("d", `M${start.at}L${block ? portOf({ block, side, port }).at : pointOf(event)}`);
      light(
        ".port",
        "is-target",
        ({ dataset }) => dataset.side === side && dataset.block === block && dataset.port === port,
      );
    },
    drop(event) {
      const ends = [[from.block, from.port], target(event)];
      if (side === "outputs") ends.reverse();
      if (ends.every(Boolean)) edit({ do: "connect", source: ends[0], target: ends[1] });
      else if (under(event, "#canvas .block"))
        toast(`That block has no ${side.slice(0, -1)} for ${start.kinds.join(" or ") || "this"}.`);
    },
    end: unlight,
    click: () => select({ block: from.block }),
  });
}

canvas.addEventListener("pointerdown", (press) => {
  if (press.button === 2) return;
  const { block, edge, port, side } =
    (press.button === 0 && press.target.closest("[data-block], [data-edge]")?.dataset) || {};
  if (port) return wire(press, { block, side, port });
  if (block) {
    const drop = (onto) => onto && edit({ do: "move", block, edge: onto });
    select({ block });
    return blockNamed(block).is_terminal || carry(press, block, typeNamed(blockNamed(block).type), { drop });
  }
  let last = press;
  drag(press, {
    move(event) {
      pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    },
    click: () => select(edge ? { edge } : null, "canvas"),
  });
});

canvas.addEventListener("dblclick", (event) => {
  const block = blockNamed(under(event, "#canvas .block")?.dataset.block);
  if (block?.is_subgraph) openSubgraph(block);
  else if (block) focusForm();
  else $("search").focus();
});

canvas.addEventListener(
  "wheel",
  (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    event.preventDefault();
    zoom(Math.exp(-Math.max(-100, Math.min(100, event.deltaY * (event.deltaMode ? 30 : 1))) / 500), [
      event.clientX - left,
      event.clientY - top,
    ]);
  },
  { passive: false },
);

/** Along the flow, by blocks and edges in turn. */
function follow(from, to) {
  const edge = edgeNamed(state.selected?.edge);
  const next = state.view.edges.find((each) => each[from][0] === state.selected?.block);
  if (edge) select({ block: edge[to][0] });
  else if (next) select({ edge: next.name }, "canvas");
  else if (!state.selected) step(1);
}

/** Through the blocks, or the edges, in the order of the file. */
function step(way) {
  const [key, all] = state.selected?.edge ? ["edge", state.view.edges] : ["block", state.view.blocks];
  const next = all.at((all.findIndex((each) => each.name === state.selected?.[key]) + way) % all.length);
  if (next) select({ [key]: next.name }, "canvas");
}

const selectedBlock = () => blockNamed(state.selected?.block);
const remove = () =>
  edit(() => state.selected && { do: state.selected.block ? "delete" : "disconnect", ...state.selected });

const KEYS = {
  ArrowRight: () => inTurn(() => follow("source", "target")),
  ArrowLeft: () => inTurn(() => follow("target", "source")),
  ArrowDown: () => inTurn(() => step(1)),
  ArrowUp: () => inTurn(() => step(-1)),
  Escape: () => inTurn(() => select(null)),
  Enter: () => inTurn(() => focusForm()),
  F2: () => inTurn(() => focusForm("name")),
  Delete: remove,
  Backspace: remove,
  d: () =>
    edit(() => selectedBlock() && { do: "enable", block: selectedBlock().name, on: !selectedBlock().is_enabled }),
  o: () => selectedBlock()?.is_subgraph && openSubgraph(selectedBlock()),
  a: () => $("search").focus(),
  "/": () => $("search").focus(),
  f: fit,
  "+": () => zoom(1.25),
  "=": () => zoom(1.25),
  "-": () => zoom(0.8),
};

// Also after a click on a button, which leaves the focus there.
addEventListener("keydown", (event) => {
  const action = KEYS[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  const isFree =
    event.target === canvas ||
    event.target === document.body ||
    (event.target.matches("button:not(dialog *)") && event.key !== "Enter");
  if (event.key === "Escape" && event.target.matches("main :is(select, input)")) canvas.focus();
  if (!action || !isFree || !state.view || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});

$("fit").addEventListener("click", fit);
