// The tabs under the diagram, and the splitters between the panes.

import { $, drag } from "./dom.js";
import { emit } from "./state.js";

const tabs = [...document.querySelectorAll("[data-pane]")];

export const isShown = (pane) => !$(pane).hidden;

/** With none, the diagram has the room. */
export function showPane(pane) {
  $("left").classList.toggle("is-folded", !pane);
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab.dataset.pane === pane);
    $(tab.dataset.pane).hidden = tab.dataset.pane !== pane;
  }
  emit("pane");
}

for (const tab of tabs) tab.addEventListener("click", () => showPane(tab.dataset.pane));
$("fold").addEventListener("click", () => showPane(null));

for (const splitter of document.querySelectorAll(".splitter")) {
  const move = (event) => {
    const box = splitter.parentElement.getBoundingClientRect();
    const share =
      splitter.dataset.axis === "x" ? (event.clientX - box.left) / box.width : (event.clientY - box.top) / box.height;
    document.body.style.setProperty(splitter.dataset.size, `${100 * Math.max(0.1, Math.min(0.9, share))}%`);
  };
  splitter.addEventListener("pointerdown", (press) => drag(press, { move }));
}
