// Make elements. Every string becomes a text node, so no name or message is ever read as markup.

export const $ = (id) => document.getElementById(id);

const nodes = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...nodes(children));
  return element;
}

export const h = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const classes = (table) =>
  Object.keys(table)
    .filter((name) => table[name])
    .join(" ");

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** A docstring's words, with what stands between backticks as code. */
export const prose = (text = "") =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", {}, part) : part));

export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

const signatures = new WeakMap();

/** Fill an element anew only when `signature` changes, so that focus and a click in progress survive. */
export function refill(element, signature, children) {
  const text = JSON.stringify(signature);
  if (signatures.get(element) !== text) {
    signatures.set(element, text);
    fill(element, children());
  }
}

let toastTimer;

export function toast(text) {
  $("toast").textContent = text;
  $("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 3000 + 40 * text.length);
}

/** A message that stays until it is replaced, or shown with no text. `actions` maps labels to functions. */
export function banner(name, text, actions = {}) {
  const id = `banner-${name}`;
  if (!text) return $(id)?.remove();
  const element = $(id) ?? $("banners").appendChild(h("div", { id }));
  const buttons = () => Object.entries(actions).map(([label, action]) => button(label, action));
  refill(element, text, () => [h("span", {}, text), buttons()]);
}

/** Resolves to the label that was chosen, or to "" for Escape. The first is the one that Enter chooses. */
export function dialog(title, body, labels) {
  const buttons = labels.map((label, index) => h("button", { value: label, class: index ? null : "primary" }, label));
  const form = h("form", { method: "dialog" }, h("h2", {}, title), body, h("footer", {}, buttons));
  const element = document.body.appendChild(h("dialog", {}, form));
  element.showModal();
  return new Promise((resolve) =>
    element.addEventListener("close", () => {
      element.remove();
      resolve(element.returnValue);
    }),
  );
}

/** Follow the pointer from a press. It is a drag once it has moved a little, and else a click. Escape cancels it. */
export function drag(press, { start, move, drop, end, click }) {
  const listening = new AbortController();
  const listen = (name, handler) => addEventListener(name, handler, { signal: listening.signal, capture: true });
  let isDragging = false;
  const finish = () => {
    listening.abort();
    document.body.classList.remove("dragging");
    if (isDragging) end?.();
  };
  listen("pointermove", (event) => {
    if (!isDragging && Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > 4) {
      isDragging = true;
      document.body.classList.add("dragging");
      start?.(event);
    }
    if (isDragging) move?.(event);
  });
  listen("pointerup", (event) => {
    (isDragging ? drop : click)?.(event);
    finish();
  });
  listen("pointercancel", finish);
  listen("keydown", (event) => event.key === "Escape" && finish());
}
