// With no file open: a new flowgraph, those in the folder, and the examples.

import { $, button, fill, h } from "./dom.js";
import { open, withSuffix } from "./files.js";
import { ask } from "./server.js";
import { on, state } from "./state.js";

const entry = (file, label, action) =>
  button([h("strong", {}, label), h("span", {}, file.title)], action, { class: "entry" });

async function openExample(name) {
  await open((await ask("example", { name })).path);
}

async function showStart() {
  const { own, examples, folder } = await ask("files");
  const name = h("input", { placeholder: "link.yaml", "aria-label": "Name of the new file", spellcheck: "false" });
  const create = (event) => {
    event.preventDefault();
    open(withSuffix(name.value.trim() || name.placeholder));
  };
  const families = Map.groupBy(examples, (file) => file.path.split("/")[0]);
  const mine = own.filter((file) => !examples.some((example) => file.path === `examples/${example.path}`));
  fill(
    $("start"),
    h("h1", {}, "New flowgraph"),
    h("form", { onsubmit: create }, name, h("button", { class: "primary" }, "Create")),
    mine.length > 0 && [
      h("h1", {}, `In ${folder}`),
      h(
        "div",
        { class: "entries" },
        mine.map((file) => entry(file, file.path, () => open(file.path))),
      ),
    ],
    h("h1", {}, "Examples"),
    h("p", { class: "faint" }, `Opening one copies them to ${folder}/examples, where they are yours to change.`),
    [...families].map(([family, files]) => [
      h("h3", {}, family),
      h(
        "div",
        { class: "entries" },
        files.map((file) => entry(file, file.path.split("/")[1], () => openExample(file.path))),
      ),
    ]),
  );
}

on("file", () => state.file || showStart());
