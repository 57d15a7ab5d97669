// The file: its name, undo, saving, and leaving.
on("view waiting check", () => {
  if (!state.view) return;
  const { file, isNew, isUnsaved, canUndo, canRedo, error, revision } = state.view;
  const isWrong = error || (state.check?.revision === revision && state.check.error);
  const saved = isWrong ? "Saved, but it cannot be learned yet" : "Saved";
  document.title = `${isUnsaved ? "• " : ""}accrl: ${file}`;
  $("file").textContent = $("file").title = file;
  $("saved").textContent = isUnsaved ? "Unsaved changes" : isNew ? "A new file" : saved;
  $("undo").disabled = !canUndo && !state.waiting;
  $("redo").disabled = !canRedo;
  document.body.ariaBusy = String(state.waiting > 0 || state.check?.revision !== revision);
});

async function save(overwrites) {
  try {
    await change("/save", { overwrites });
  } catch (refusal) {
    if (!refusal.found) throw refusal;
    const dialog = Object.assign($("conflict"), { returnValue: "" });
    $("conflict-words").textContent = refusal.error;
    dialog.showModal();
    await new Promise((resolve) => { dialog.onclose = resolve; });
    if (dialog.returnValue === "overwrite") await save(refusal.found);
    if (dialog.returnValue === "load") await change("/load");
  }
}

$("save").onclick = () => inTurn(save);
$("undo").onclick = () => holdMission(inTurn(() => change("/undo")));
$("redo").onclick = () => holdMission(inTurn(() => change("/redo")));

document.onkeydown = (event) => {
  if (!state.view || $("conflict").open) return;
  const { target } = event, key = event.key.toLowerCase();
  if (!(event.ctrlKey || event.metaKey)) return void (target.matches("input, select, textarea") || pressKey(event.key));
  const undoesText = target === missionField || target.isTyping || isTypingAName();
  const button = { s: "save", ...(!undoesText && { y: "redo", z: event.shiftKey ? "redo" : "undo" }) }[key];
  if (!button) return;
  event.preventDefault();
  if (button === "undo" && sketch.length) return pressKey("Backspace");
  target.blur(); // which sends what was typed there
  $(button).onclick();
  target.focus();
};

window.onbeforeunload = (event) => {
  if (state.view && (state.view.isUnsaved || state.waiting || isTypingAName())) event.preventDefault();
};

inTurn(async () => {
  state.view = await ask("/open", {});
  say("alert", state.view.trouble);
  viewport.fit();
  useTool("select");
  follow(await ask("/learning"));
});
