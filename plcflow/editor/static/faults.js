// The line under the diagram, and the list of faults and warnings. Each fault leads to its block and its line.

import { showPane } from "./dock.js";
import { $, button, counted, h, refill } from "./dom.js";
import { focusForm } from "./form.js";
import { blockNamed, edgeNamed, on, select, state } from "./state.js";
import { focusText, goToLine } from "./text.js";

function follow(fault) {
  const selected = edgeNamed(fault.edge)
    ? { edge: fault.edge }
    : blockNamed(fault.block)
      ? { block: fault.block }
      : null;
  select(selected, "fault");
  if (fault.line) goToLine(fault.line);
  if (selected?.block && fault.field) focusForm(fault.field);
  else if (selected) $("canvas").focus();
  else focusText();
}

export function faultEntry(fault) {
  const place = [
    fault.block,
    fault.file ? [fault.file, fault.file_line].filter(Boolean).join(":") : fault.line && `line ${fault.line}`,
  ];
  const parts = [
    h("span", { class: "place" }, place.filter(Boolean).join(", ")),
    h("span", {}, fault.cause),
    h("span", { class: "faint" }, fault.hint),
  ];
  return button(parts, () => follow(fault), { class: "fault" });
}

function status() {
  const { check, faults, view } = state;
  if (faults.length) return ["bad", `${faults.length > 1 ? `${faults.length} faults: ` : ""}${faults[0].cause}`];
  if (!view?.blocks.length) return ["", ""];
  if (check?.asks) return ["warned", "Not checked: its Python code has not been run"];
  if (!check || check.next != null) return ["busy", "Checking…"];
  if (check.warnings.length) return ["warned", `${counted(check.warnings.length, "warning")}: ${check.warnings[0]}`];
  return ["good", check.points ? `No faults at ${counted(check.points, "point")}` : "No faults"];
}

function showFaults() {
  const [look, text] = status();
  const { warnings = [], measured = [] } = state.check ?? {};
  Object.assign($("status"), { className: look, textContent: text, title: text });
  document.querySelector("[data-pane=faults]").dataset.count = state.faults.length || "";
  refill($("faults"), [state.faults, warnings, measured, state.faults.length || text], () => [
    state.faults.map(faultEntry),
    warnings.map((warning) => h("p", { class: "warning" }, warning)),
    !state.faults.length && !warnings.length && h("p", { class: "faint" }, text),
    measured.length > 0 && h("pre", {}, measured.join("\n")),
  ]);
}

$("status").addEventListener("click", () => {
  if (state.faults.length !== 1) showPane("faults");
  if (state.faults.length) follow(state.faults[0]);
});

on("faults", showFaults);
