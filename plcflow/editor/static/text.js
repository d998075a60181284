// The YAML pane. Every change, from any pane, is a change of this text, so one history undoes them all.

import * as cm from "../codemirror/index.js";
import { $, h } from "./dom.js";
import { blockNamed, edgeNamed, emit, on, select, state } from "./state.js";

const yaml = await cm.languages.find((language) => language.name === "YAML").load();
const fromPanes = cm.Annotation.define();

/** Decorations that are set as a whole, and move with the text until they are set again. */
function layer() {
  const effect = cm.StateEffect.define();
  const field = cm.StateField.define({
    create: () => cm.Decoration.none,
    update: (marks, change) => change.effects.find((each) => each.is(effect))?.value ?? marks.map(change.changes),
    provide: (self) => cm.EditorView.decorations.from(self),
  });
  return { field, set: (ranges) => effect.of(cm.Decoration.set(ranges, true)) };
}

const [faultLayer, selectedLayer] = [layer(), layer()];

class Explanation extends cm.WidgetType {
  constructor(text) {
    super();
    this.text = text;
  }

  eq(other) {
    return other.text === this.text;
  }

  toDOM() {
    return h("div", { class: "explanation" }, this.text);
  }
}

/** So that a long chain never wraps in the middle of an arrow. */
const arrows = new cm.MatchDecorator({ regexp: /-+>/g, decoration: cm.Decoration.mark({ class: "arrow" }) });
const wholeArrows = cm.EditorView.decorations.of((view) => arrows.createDeco(view));

const extensions = [
  cm.Prec.highest(cm.keymap.of([{ key: "Mod-Enter", run: () => true }])), // it runs the flowgraph
  cm.basicSetup,
  cm.keymap.of([cm.indentWithTab]),
  yaml,
  cm.EditorView.lineWrapping,
  cm.EditorView.contentAttributes.of({ "aria-label": "The flowgraph's YAML" }),
  wholeArrows,
  faultLayer.field,
  selectedLayer.field,
  cm.EditorView.updateListener.of((update) => {
    if (state.file) state.file.editing = update.state;
    if (update.docChanged) emit("text", { isTyped: !update.transactions.some((each) => each.annotation(fromPanes)) });
    else if (update.transactions.some((each) => each.isUserEvent("select"))) queueMicrotask(selectAtCursor);
  }),
];

const editor = new cm.EditorView({ parent: $("text") });

export const editingOf = (doc) => cm.EditorState.create({ doc, extensions });
export const textOf = (file = state.file) => file.editing.doc.toString();
export const show = (file) => editor.setState(file.editing);
export const undo = () => cm.undo(editor);
export const redo = () => cm.redo(editor);
export const canUndo = () => cm.undoDepth(editor.state) > 0;
export const canRedo = () => cm.redoDepth(editor.state) > 0;

/** As one step of the history. */
export function replaceText(text) {
  const old = textOf();
  if (text === old) return;
  const most = Math.min(old.length, text.length);
  let [head, tail] = [0, 0];
  while (head < most && old[head] === text[head]) head++;
  while (tail < most - head && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  editor.dispatch({
    changes: { from: head, to: old.length - tail, insert: text.slice(head, text.length - tail) },
    annotations: [cm.isolateHistory.of("full"), fromPanes.of(true)],
  });
}

const lineAt = (number) => editor.state.doc.line(Math.max(1, Math.min(number, editor.state.doc.lines)));

export function goToLine(number) {
  const line = lineAt(number);
  const anchor = line.from + Math.max(0, line.text.search(/\S/));
  editor.dispatch({ selection: { anchor }, effects: cm.EditorView.scrollIntoView(anchor, { y: "center" }) });
}

export const focusText = () => editor.focus();

/** On a chain, a name stands for its block and an arrow for its edge. */
function selectAtCursor() {
  if (!state.view || state.isBroken) return;
  const { head } = editor.state.selection.main;
  const line = editor.state.doc.lineAt(head);
  const isHere = ({ lines }) => lines && lines[0] <= line.number && line.number <= lines[1];
  const edges = state.view.edges.filter(isHere);
  const found = [...line.text.matchAll(/ ?(?:-+>|→) ?/g)];
  const passed = found.filter((arrow) => arrow.index < head - line.from);
  const isOnArrow = passed.length && head - line.from < passed.at(-1).index + passed.at(-1)[0].length;
  const edge = edges[Math.max(0, passed.length - 1)] ?? edges.at(-1);
  const block =
    state.view.blocks.find(isHere)?.name ?? (edge && !isOnArrow && (passed.length ? edge.target : edge.source)[0]);
  const selected = block ? { block } : edge ? { edge: edge.name } : null;
  if (JSON.stringify(selected) !== JSON.stringify(state.selected)) select(selected, "text");
}

function markSelected(isShown) {
  const lines = !state.isBroken && (blockNamed(state.selected?.block) ?? edgeNamed(state.selected?.edge))?.lines;
  const marks = [];
  for (let number = lines?.[0]; lines && number <= lines[1]; number++) {
    marks.push(cm.Decoration.line({ class: "is-selected" }).range(lineAt(number).from));
  }
  const scroll = isShown && lines ? [cm.EditorView.scrollIntoView(marks[0].from, { y: "nearest", yMargin: 40 })] : [];
  editor.dispatch({ effects: [selectedLayer.set(marks), ...scroll] });
}

function markFaults() {
  const marks = state.faults
    .filter((fault) => fault.line)
    .flatMap((fault) => {
      const widget = new Explanation([fault.cause, fault.hint].filter(Boolean).join(" "));
      return [
        cm.Decoration.line({ class: "has-fault" }).range(lineAt(fault.line).from),
        cm.Decoration.widget({ widget, block: true, side: 1 }).range(lineAt(fault.line).to),
      ];
    });
  editor.dispatch({ effects: faultLayer.set(marks) });
}

on("selected", (origin) => markSelected(origin !== "text"));
on("view", () => markSelected(false));
on("faults", markFaults);
