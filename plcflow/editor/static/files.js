// The open files: their tabs, saving, and changes that other programs make.
//
// A file is {path, editing, saved, opened, seen, parent}. `saved` is its text on disk, `opened` the stamp of the bytes
// whose encoding a save follows, and `seen` that of the bytes that it may replace. `parent` is {file, block} for a
// subgraph that was opened from the flowgraph that uses it.

import { $, banner, button, classes, dialog, h, refill, toast } from "./dom.js";
import { redraw, settled } from "./graph.js";
import { ask } from "./server.js";
import { emit, on, state } from "./state.js";
import { editingOf, replaceText, show, textOf } from "./text.js";

const files = [];
let saves = 0; // begun and ended, so that a look at the disk that overlaps one is passed over

export const isChanged = (file) => textOf(file) !== file.saved;
export const unsaved = () => files.filter(isChanged);
export const withSuffix = (name) => (/\.ya?ml$/i.test(name) ? name : `${name}.yaml`);

export async function open(path, parent = null) {
  const found = await ask("open", { path });
  let file = files.find((each) => each.path === found.path);
  if (!file) {
    file = {
      path: found.path,
      editing: editingOf(found.text),
      saved: found.text,
      opened: found.stamp,
      seen: found.stamp,
    };
    files.push(file);
  }
  file.parent = parent ?? file.parent;
  await turnTo(file);
}

export function openSubgraph(block) {
  if (block.file) return open(block.file, { file: state.file, block: block.name });
  toast(`${block.type} is outside the folder where the editor started.`);
}

/** With no file, the list of flowgraphs shows. */
export async function turnTo(file) {
  await settled();
  state.file = file;
  document.querySelector("main").hidden = $("tools").hidden = !file;
  $("start").hidden = Boolean(file);
  banner("changed", "");
  if (file) show(file);
  emit("file");
  if (file) $("canvas").focus();
}

async function close(file) {
  await settled();
  if (isChanged(file)) {
    const choice = await dialog(`Save ${file.path}?`, h("p", {}, "It has changes that are not saved."), [
      "Save",
      "Discard",
      "Cancel",
    ]);
    if (choice !== "Discard" && !(choice === "Save" && (await save(file)))) return;
  }
  files.splice(files.indexOf(file), 1);
  for (const each of files.filter((other) => other.parent?.file === file)) each.parent = null;
  if (file === state.file) await turnTo(file.parent?.file ?? files.at(-1) ?? null);
  showTabs();
}

/** Resolves to whether it was saved. */
export async function save(file = state.file, path = file.path) {
  await settled();
  const text = textOf(file);
  saves++;
  try {
    const answer = await ask("save", { path, text, opened: file.opened, seen: path === file.path ? file.seen : null });
    const isRenamed = answer.path !== file.path;
    Object.assign(file, { path: answer.path, saved: text, seen: answer.stamp });
    if (isRenamed) await turnTo(file);
    showTabs();
    return true;
  } catch (error) {
    if (!error.isChanged || path !== file.path) throw error;
    toast(`${error.message} Nothing was saved.`);
    return false;
  } finally {
    saves++;
  }
}

export async function saveAs() {
  const name = h("input", { value: state.file.path, "aria-label": "File name", spellcheck: "false" });
  if ((await dialog("Save as", name, ["Save", "Cancel"])) !== "Save" || !name.value.trim()) return;
  const path = withSuffix(name.value.trim());
  if (files.some((file) => file !== state.file && file.path === path)) toast(`${path} is open in another tab.`);
  else await save(state.file, path);
}

/** Undo brings back the text that this replaces. */
async function load(file, isForced) {
  const found = await ask("open", { path: file.path });
  if (file !== state.file || (isChanged(file) && !isForced)) return;
  Object.assign(file, { saved: found.text, opened: found.stamp, seen: found.stamp });
  replaceText(found.text);
  banner("changed", "");
  showTabs();
  redraw();
}

/** Resolves to the state of the run, which comes with the same answer. */
export async function lookAtDisk() {
  const [file, before] = [state.file, saves];
  const { run, stamp, used } = await ask("poll", { path: file?.path });
  if (!file || file !== state.file || saves !== before || saves % 2) return run;
  if (stamp === file.seen) banner("changed", "");
  else if (!stamp) {
    Object.assign(file, { seen: null, saved: "" });
    toast(`${file.path} is no longer on the disk. Save it to keep it.`);
    showTabs();
  } else if (!isChanged(file)) await load(file, false);
  else {
    const actions = { "Load theirs": () => load(file, true), "Save mine as": saveAs };
    banner(
      "changed",
      `Another program has changed ${file.path}, and so have you. If you load theirs, Undo brings yours back.`,
      actions,
    );
  }
  if (Object.keys(used).some((path) => path in (file.used ?? {}) && file.used[path] !== used[path])) emit("code");
  file.used = used;
  return run;
}

function showTabs() {
  const tabs = files.map((file) => ({ path: file.path, isOpen: file === state.file, isChanged: isChanged(file) }));
  refill($("files"), tabs, () =>
    files.map((file, index) =>
      h(
        "span",
        { class: classes({ "is-open": tabs[index].isOpen, "is-changed": tabs[index].isChanged }) },
        button(file.path.split("/").at(-1), () => turnTo(file), { title: file.path }),
        button("×", () => close(file), { "aria-label": `Close ${file.path}` }),
      ),
    ),
  );
  document.title = state.file ? `${isChanged(state.file) ? "• " : ""}${state.file.path} - plcflow` : "plcflow";
}

/** Open again what was open before the page was reloaded, with its unsaved text. Resolves to whether anything was. */
export async function restore() {
  const kept = JSON.parse(sessionStorage.getItem(location.search) ?? "null");
  for (const { text, ...file } of kept?.files ?? []) {
    await ask("open", { path: file.path }).catch(() => null);
    files.push({ ...file, editing: editingOf(text) });
  }
  if (kept?.files.length) await turnTo(files[kept.index] ?? null);
  return kept?.files.length > 0;
}

addEventListener("pagehide", () => {
  const kept = files.map((file) => ({
    path: file.path,
    saved: file.saved,
    opened: file.opened,
    seen: file.seen,
    text: textOf(file),
  }));
  sessionStorage.setItem(location.search, JSON.stringify({ files: kept, index: files.indexOf(state.file) }));
});

addEventListener("beforeunload", (event) => unsaved().length && event.preventDefault());

on("file text", showTabs);
