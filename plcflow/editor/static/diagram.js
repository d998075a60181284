// Draw the diagram where the server's layout puts it, and fit, pan and zoom it.

import { $, classes, fill, h, refill, svg } from "./dom.js";
import { refold } from "./graph.js";
import { blockNamed, on, state } from "./state.js";

const canvas = $("canvas");
const sheet = canvas.appendChild(svg("g"));
const [drawn, overlay] = [sheet.appendChild(svg("g")), sheet.appendChild(svg("g", { class: "overlay" }))];
const MARGIN = 16;
const LARGEST_FIT = 1.25;

let camera = { x: 0, y: 0, scale: 1 };
let isFitted = true;

export { overlay };
export const colourOf = (kinds) => (kinds.length === 1 && state.colours[kinds[0]]) || state.colours[""];

/** Where the pointer is, in the layout's coordinates. */
export function pointOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [(event.clientX - left - camera.x) / camera.scale, (event.clientY - top - camera.y) / camera.scale];
}

function port(block, side, { name, label, at, kinds, is_free, is_needed }) {
  const outwards = (side === "inputs" ? -1 : 1) * block.direction;
  const look = classes({ port: true, "is-free": is_free, "is-needed": is_needed });
  const place = {
    x: at[0] + 7 * outwards,
    y: at[1] + (is_free ? 3 : -4.5),
    "text-anchor": outwards > 0 ? "start" : "end",
  };
  return svg(
    "g",
    { class: look, "data-block": block.name, "data-side": side, "data-port": name, color: colourOf(kinds) },
    svg("title", {}, `${name}: ${kinds.join(" or ") || "any kind"}`),
    svg("circle", { cx: at[0], cy: at[1], r: 7.5, class: "reach" }),
    svg("circle", { cx: at[0], cy: at[1], r: 3.2, class: "dot" }),
    label && svg("text", place, label),
  );
}

function box(block) {
  const { x, y, width, height } = block;
  const [left, top] = [x - width / 2, y - height / 2];
  const look = {
    block: true,
    "is-disabled": block.is_enabled === false,
    "is-looped": block.is_looped,
    "is-subgraph": block.is_subgraph,
    "is-terminal": block.is_terminal,
  };
  return svg(
    "g",
    { class: classes(look), "data-block": block.name },
    svg("title"),
    svg("rect", { x: left, y: top, width, height, rx: block.is_terminal ? height / 2 : 3 }),
    block.is_subgraph && svg("path", { d: `M${left + 5},${top}v${height}M${left + width - 5},${top}v${height}` }),
    svg("text", { x, y: y - 3, class: "name" }, block.title),
    svg("text", { x, y: y + 11 }, block.caption),
    svg(
      "g",
      { class: "badge", transform: `translate(${left + width - 2},${top})` },
      svg("circle", { r: 7.5 }),
      svg("text", { y: 4 }, "!"),
    ),
  );
}

function arrow(edge) {
  const [[x, y], way] = [edge.end, edge.direction];
  return svg(
    "g",
    {
      class: classes({ edge: true, "is-feedback": edge.is_feedback }),
      "data-edge": edge.name,
      color: colourOf(edge.kinds),
    },
    svg("title"),
    svg("path", { d: edge.path, class: "reach" }),
    svg("path", { d: edge.path, class: "line" }),
    svg("path", { d: `M${x - 2 * way},${y}l${-8 * way},-3.4v6.8z`, class: "head" }),
    edge.label && svg("text", { x: edge.label.at[0], y: edge.label.at[1] - 4 }, edge.label.text),
  );
}

function draw() {
  const { blocks = [], edges = [] } = state.view ?? {};
  const ports = (block) => ["inputs", "outputs"].map((side) => block[side].map((each) => port(block, side, each)));
  const shapes = [...blocks, ...edges].map(({ values, lines, ...shape }) => shape);
  refill(drawn, shapes, () => [edges.map(arrow), blocks.map(box), blocks.map(ports)]);
  $("empty").hidden = !state.view || blocks.length > 0;
  canvas.classList.toggle("is-stale", state.isBroken);
  const kinds = [...new Set(edges.filter((edge) => edge.kinds.length === 1).map((edge) => edge.kinds[0]))];
  fill(
    $("key"),
    kinds.map((kind) => h("span", { style: `--kind: ${colourOf([kind])}` }, kind)),
  );
  mark();
  if (isFitted) fit();
}

function mark() {
  const described = new Map(state.check?.edges?.map((edge) => [edge.source, edge.description]));
  for (const element of drawn.querySelectorAll(".block, .edge")) {
    const key = element.dataset.edge ? "edge" : "block";
    const name = element.dataset[key];
    const faults = state.faults.filter((fault) => fault[key] === name).map((fault) => fault.cause);
    const about =
      key === "edge"
        ? [described.get(name.split(" -> ")[0])]
        : Object.entries(blockNamed(name).values ?? {}).map((each) => each.join(": "));
    element.classList.toggle("is-selected", state.selected?.[key] === name);
    element.classList.toggle("is-watched", key === "edge" && state.watched?.name === name);
    element.classList.toggle("has-fault", faults.length > 0);
    element.firstChild.textContent = [name, ...about, ...faults].filter(Boolean).join("\n");
  }
}

function look(next) {
  camera = next;
  sheet.setAttribute("transform", `translate(${camera.x},${camera.y}) scale(${camera.scale})`);
}

export function fit() {
  const { x, y, width, height } = drawn.getBBox();
  const [across, down] = [canvas.clientWidth, canvas.clientHeight];
  const scale = Math.max(
    0.05,
    Math.min(LARGEST_FIT, (across - 2 * MARGIN) / (width || 1), (down - 2 * MARGIN) / (height || 1)),
  );
  isFitted = true;
  look({ x: across / 2 - (x + width / 2) * scale, y: down / 2 - (y + height / 2) * scale, scale });
}

export function pan(across, down) {
  isFitted = false;
  look({ ...camera, x: camera.x + across, y: camera.y + down });
}

/** About a point of the canvas, by default its middle. */
export function zoom(factor, [x, y] = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  const scale = Math.max(0.05, Math.min(4, camera.scale * factor));
  isFitted = false;
  look({ x: x - ((x - camera.x) * scale) / camera.scale, y: y - ((y - camera.y) * scale) / camera.scale, scale });
}

function reveal() {
  const block = blockNamed(state.selected?.block);
  if (!block || isFitted) return;
  const [x, y] = [camera.x + block.x * camera.scale, camera.y + block.y * camera.scale];
  const [across, down] = [canvas.clientWidth, canvas.clientHeight];
  if (x < 0 || y < 0 || x > across || y > down) pan(across / 2 - x, down / 2 - y);
}

let resizing;
new ResizeObserver(() => {
  if (isFitted) fit();
  clearTimeout(resizing);
  resizing = setTimeout(refold, 200);
}).observe($("sheet"));

on("file", () => (isFitted = true));
on("view", draw);
on("pane", refold);
on("faults selected watched", mark);
on("selected", reveal);
