// The mission's text with the names that it may use, and what the check says of it.
const missionField = $("mission"), typing = new Gesture();

missionField.oninput = () => {
  typing.edit({ do: "mission", text: missionField.value });
  markFault();
  offerNames();
};
missionField.onblur = () => typing.end();
missionField.onkeydown = (event) => {
  const offered = $("names").querySelector(".offered");
  if (event.isComposing || !(event.key === "Enter" || (event.key === "Tab" && !event.shiftKey && offered))) return;
  event.preventDefault();
  offered?.click();
};
for (const name of ["keyup", "click", "focus", "blur"]) missionField.addEventListener(name, offerNames);

// The names that begin with the word before the caret, and that word.
function completions() {
  const { value, selectionStart, selectionEnd } = missionField;
  const isAtTheEndOfAWord = document.activeElement === missionField && selectionStart === selectionEnd
    && !/^[\p{L}\p{N}_]/u.test(value.slice(selectionEnd));
  const before = value.slice(0, selectionStart), isQuoted = before.split('"').length % 2 === 0;
  const word = isAtTheEndOfAWord ? before.slice(-200).match(isQuoted ? /("[^"]*)?$/ : /[\p{L}\p{N}_]*$/u)[0] : "";
  const begun = word.replace('"', ""), isWhole = state.view.names.some(([name]) => name === word);
  const begins = (name) => (begun.length > 1 ? name.toLowerCase().startsWith(begun.toLowerCase()) : name.startsWith(begun));
  const names = begun && !isWhole ? state.view.names.filter(([name]) => begins(name)) : [];
  return { word: names.length ? word : "", names };
}

function offerNames() {
  if (!state.view) return;
  const { word, names } = completions();
  const offered = word ? names : state.view.names, key = JSON.stringify([word, offered]);
  if (key === $("names").key) return; // a button that is being clicked stays
  $("names").key = key;
  $("names").replaceChildren(...offered.map(([name, kind, written], number) => element("button", {
    className: `${kind}${word && !number ? " offered" : ""}`,
    title: word && !number ? `${kind}; Tab completes it` : kind,
    onmousedown: (event) => event.preventDefault(),
    onclick: () => insert(written, word),
  }, name)));
}

function insert(written, word) {
  const start = missionField.selectionStart - word.length;
  const gap = /[\p{L}\p{N}_]$/u.test(missionField.value.slice(0, start)) ? " " : "";
  missionField.focus();
  missionField.selectionStart = start;
  document.execCommand("insertText", false, gap + written); // the one way that the field can undo
}

// While the server writes the mission anew, typing would put the old text back.
function holdMission(answer) {
  Object.assign(missionField, { readOnly: true, heldFor: answer });
  answer.then(() => { missionField.readOnly = missionField.heldFor !== answer; });
}

// Returns whether the fault was found in the field. In LaTeX, say, it is not.
function markFault() {
  const text = missionField.value, place = state.check?.error?.place;
  const at = place && state.check.revision === state.view.revision && !state.waiting ? text.indexOf(place.join("")) : -1;
  if (at < 0) $("mission-marks").replaceChildren(`${text} `);
  else $("mission-marks").replaceChildren(text.slice(0, at), ...marked(place), `${text.slice(at + place.join("").length)} `);
  return at >= 0;
}

const marked = ([before, fault, after]) => [before, element("mark", {}, fault), after];

function showCheck() {
  const { view, check } = state;
  $("check").classList.toggle("waiting", check?.revision !== view.revision);
  const isMarked = markFault();
  if (check?.revision !== view.revision || state.waiting) return;
  say("mission-error", check.isEmpty ? null : check.error?.words);
  if (check.error?.place && !isMarked) $("mission-error").append("\n", ...marked(check.error.place));
  say("words", check.words.join("\nand "));
  list("mission-warnings", check.warnings);
  $("examples").hidden = !check.starts;
  for (const [kind, { words }] of Object.entries(check.runs)) $(kind).textContent = words;
  $("starts").textContent = `It may start in ${check.starts}.`;
}

on("view", () => {
  const { mission, automaton } = state.view;
  if (!state.waiting && missionField.value.replace(/\n/g, " ").trim() !== (mission ?? "")) {
    missionField.value = mission ?? "";
    typing.end();
  }
  const replaced = automaton ? `the automaton ${automaton}` : "the patterns in the file";
  missionField.placeholder = mission === null ? `Typing replaces ${replaced}` : "such as  F(shelf & F dock) & G !stairs";
  offerNames();
});
on("view check", showCheck);
