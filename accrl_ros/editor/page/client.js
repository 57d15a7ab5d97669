// Asks the server, which holds the scenario, and tells the parts of the page what it says.
const state = {
  view: null, // the draft and its world
  check: null, // of its mission, which comes later
  selected: null, // an id
  waiting: 0, // changes that are not answered yet
};

const events = new EventTarget();
const on = (names, listener) => names.split(" ").forEach((name) => events.addEventListener(name, listener));
const tell = (name) => events.dispatchEvent(new Event(name));

const addressOf = (path) => `${path}?${new URLSearchParams({ token: new URLSearchParams(location.search).get("token") })}`;

// Only as text, never as HTML.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function say(id, words) {
  Object.assign($(id), { textContent: words ?? "", hidden: !words });
}

const list = (id, lines) => $(id).replaceChildren(...lines.map((line) => element("li", {}, line)));
const counted = (count, thing) => `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;

// Throws the server's refusal, which has an `error` in words.
async function ask(path, body) {
  const how = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(addressOf(path), how).catch(() => {
    throw { error: "accrl edit does not answer.", isGone: true };
  });
  if (response.ok) return response.json();
  if (response.headers.get("Content-Type") === "application/json") throw await response.json();
  throw { error: await response.text(), isGone: response.status === 403 };
}

const TIME_TO_READ = 2000; // milliseconds
let queue = Promise.resolve(), refusedAt = 0, era = 0;

function showRefusal({ error, message, isGone }) {
  say("alert", error ?? message);
  refusedAt = performance.now();
  if (!(isGone && state.view?.isUnsaved)) return;
  const href = URL.createObjectURL(new Blob([state.view.text])), download = state.view.file.split("/").at(-1);
  $("alert").append(" ", element("a", { href, download }, "Download the unsaved scenario"));
}

// Work is done in turn, each on the draft that the one before has left. Gives undefined if it is
// refused. What was meant for a draft that another tab has changed is dropped.
function inTurn(work) {
  if (performance.now() - refusedAt > TIME_TO_READ) say("alert", null);
  const meantFor = era;
  state.waiting += 1;
  tell("waiting");
  queue = queue.then(() => (meantFor === era ? work() : undefined)).catch(async (refusal) => {
    showRefusal(refusal);
    if (!refusal.isOutOfDate) return;
    document.activeElement.blur();
    state.view = await ask("/open", {}).catch(() => state.view);
    era += 1;
  }).finally(() => {
    state.waiting -= 1;
    if (state.view) tell("view");
  });
  return queue;
}

async function change(path, body = {}) {
  state.view = await ask(path, { revision: state.view.revision, ...body });
  return state.view;
}

// A region's `id` holds its name, and stays the same when that changes. The start's name is null.
const ids = new Map();
const idOf = (name) => ids.get(name) ?? ids.set(name, { name }).get(name);

// An edit of a region goes by the name that this has when its turn comes. A name that is new
// afterwards is that region's.
const edit = (what, id) => inTurn(async () => {
  const before = new Set(state.view.regions.map(({ name }) => name));
  const view = await change("/edit", { edit: id?.name === undefined ? what : { ...what, name: id.name } });
  const added = view.regions.find(({ name }) => !before.has(name));
  if (id && added) {
    ids.delete(id.name);
    ids.set(added.name, Object.assign(id, { name: added.name }));
  }
  return view;
});

// The edits of one control, from a touch to the next, which are undone together. Of those that
// wait, only the latest is sent.
class Gesture {
  #name = null;
  #next = null;

  edit(what) {
    this.#name ??= String(Math.random());
    if (this.#next?.turn === queue) return void (this.#next.body.edit = what);
    const next = { body: { edit: what, gesture: this.#name } };
    next.turn = inTurn(() => {
      if (this.#next === next) this.#next = null;
      return change("/edit", next.body);
    });
    this.#next = next;
  }

  end() {
    this.#name = this.#next = null;
  }
}

let isChecking = false;

on("view", async () => {
  if (isChecking) return;
  isChecking = true;
  try {
    // Once for each view: the answer may be of another tab's draft.
    for (let asked; asked !== state.view && state.check?.revision !== state.view.revision;) {
      asked = state.view;
      state.check = await ask("/check");
      tell("check");
    }
  } catch (refusal) {
    showRefusal(refusal);
  }
  isChecking = false;
});

function select(id) {
  state.selected = id;
  tell("selection");
}
