// What the panes share. The text of the open file is the only truth: the rest is worked out from it.

export const state = {
  library: {}, // the installed types of block
  own: {}, // the user's types beside the open file
  sections: {}, // the fields of `stop`, of a loop and of the file itself
  colours: {},
  file: null, // see files.js
  view: null, // the diagram and the forms' values, from the last text that was YAML
  isBroken: false, // whether the text has ceased to be YAML since then
  faults: [],
  check: null, // what the engine has found so far
  selected: null, // {block} or {edge}
  watched: null, // the edge whose signal shows
  run: null,
};

const listeners = new Map();

/** The events are file, text, view, faults, selected, watched, pane and code, for a change in a file that it names. */
export function on(names, listener) {
  for (const name of names.split(" ")) listeners.set(name, [...(listeners.get(name) ?? []), listener]);
}

export function emit(name, detail) {
  for (const listener of listeners.get(name) ?? []) listener(detail);
}

export const blockNamed = (name) => state.view?.blocks.find((block) => block.name === name);
export const edgeNamed = (name) => state.view?.edges.find((edge) => edge.name === name);
export const typeNamed = (name) => state.view?.types[name] ?? state.library[name] ?? state.own[name];

/** No kinds at all stand for any kind. */
export const fits = (given, taken) => !given.length || !taken.length || given.some((kind) => taken.includes(kind));

/** Whether a block of this type can go into an edge or, if it has no outputs, hang on it. */
export function fitsEdge(type, edge) {
  if (!type?.inputs) return true;
  const [inlet, outlet] = [type.inputs[0], type.outputs[0]];
  return Boolean(inlet) && fits(edge.kinds, inlet.kinds) && (!outlet || fits(outlet.kinds, edge.taken));
}

export function select(selected, origin) {
  state.selected = selected;
  emit("selected", origin);
  if (selected?.edge && edgeNamed(selected.edge)) {
    state.watched = edgeNamed(selected.edge);
    emit("watched", origin);
  }
}
