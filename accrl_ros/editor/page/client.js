// Asks the server, which holds the scenario, and tells the parts of the page what it says.
const state = {
  view: null, // the draft and its world
  check: null, // of its mission, which comes later
  selected: undefined, // a region's name, or null for the start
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
    throw { error: "accrl edit does not answer. If it has ended, any unsaved work is in its terminal." };
  });
  if (response.ok) return response.json();
  throw response.headers.get("Content-Type") === "application/json" ? await response.json() : { error: await response.text() };
}

let queue = Promise.resolve();

// Work is done in turn, each on the draft that the one before has left. A refusal is shown.
function inTurn(work) {
  state.waiting += 1;
  tell("waiting");
  queue = queue.then(async () => {
    try {
      return await work();
    } catch (refusal) {
      if (refusal.isOutOfDate) state.view = await ask("/open", {}).catch(() => state.view);
      say("alert", refusal.error ?? String(refusal));
      return undefined;
    }
  }).finally(() => {
    state.waiting -= 1;
    if (state.view) tell("view");
  });
  return queue;
}

async function change(path, body = {}) {
  state.view = await ask(path, { revision: state.view.revision, ...body });
  say("alert", null);
  return state.view;
}

// Gives the new view, or undefined if the edit was refused.
const edit = (what) => inTurn(() => change("/edit", { edit: what }));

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
    while (state.check?.revision !== state.view.revision) {
      const asked = state.view.revision;
      state.check = await ask("/check");
      tell("check");
      if (state.view.revision === asked) break;
    }
  } catch (refusal) {
    say("alert", refusal.error);
  }
  isChecking = false;
});

function select(name) {
  state.selected = name;
  tell("selection");
}
