// The inputs of the forms. Each takes what the YAML would, so any of them can hold `$name` or `25 MHz`.

import { $, h, prose } from "./dom.js";

/** Sets each input to its value in the text. `read` gives that value, and is called whenever the text changes. */
const readers = new WeakMap();

export function refreshInputs(form) {
  for (const input of form.querySelectorAll("input, select")) readers.get(input)?.();
}

/** `write` resolves to whether the edit was made. Enter, leaving it, Save and Run all take in what was typed. */
export function input(label, read, write, attributes = {}) {
  const element = h("input", {
    "aria-label": label,
    "data-field": label,
    spellcheck: "false",
    autocomplete: "off",
    ...attributes,
  });
  let shown = "";
  let writes = 0;
  const refresh = () => {
    if (writes || element.value !== shown) return; // it is being typed in
    shown = String(read() ?? "");
    if (element.value !== shown) element.value = shown;
  };
  const commit = async () => {
    if (element.value === shown) return;
    shown = element.value;
    writes++;
    await write(shown);
    writes--;
    refresh();
  };
  element.isBeingTyped = () => element.value !== shown;
  for (const name of ["blur", "commit"]) element.addEventListener(name, commit);
  element.addEventListener("keydown", (event) => {
    if (event.key === "Escape") element.value = shown;
    else if (event.key !== "Enter" || event.ctrlKey || event.metaKey) return;
    commit();
    event.stopPropagation();
    $("canvas").focus();
  });
  readers.set(element, refresh);
  refresh();
  return element;
}

/** `options` holds pairs of a value and its label. */
export function choice(label, options, read, write, attributes = {}) {
  const element = h(
    "select",
    { "aria-label": label, "data-field": label, ...attributes },
    options.map(([value, text]) => h("option", { value }, text)),
  );
  const refresh = () => (element.value = read() ?? "");
  element.addEventListener("change", () => write(element.value).then(refresh));
  readers.set(element, refresh);
  refresh();
  return element;
}

export const row = (name, controls, ...notes) =>
  h(
    "div",
    { class: "row", "data-row": name },
    h("span", { class: "label", title: name }, name),
    h("div", { class: "controls" }, controls),
    notes,
  );

/** A row for a declared parameter, with its unit, its bounds and a list of its choices. */
export function fieldRow(field, read, write, { choices = field.choices, placeholder = field.default, extra } = {}) {
  const box = input(field.name, read, write, {
    placeholder: field.is_required && !placeholder ? "required" : placeholder,
  });
  const options = [
    ["", field.default ? `${field.default} (default)` : "not set"],
    ...choices.map((each) => [each, each]),
  ];
  const list =
    choices.length > 0 && choice(`Choices for ${field.name}`, options, read, write, { class: "choices", tabindex: -1 });
  const takes = !field.choices.length && field.takes.replace(/([<>≤≥]) /g, "$1\u00a0");
  return row(
    field.name,
    [h("span", { class: "box" }, box, list || (field.unit && h("span", { class: "unit" }, field.unit))), extra],
    (field.description || takes) &&
      h(
        "p",
        { class: "faint" },
        prose(field.description),
        field.description && takes && " · ",
        takes && h("i", {}, takes),
      ),
  );
}
