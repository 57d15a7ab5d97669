// The file: its name, undo, saving, and leaving.
on("view waiting check", () => {
  if (!state.view) return;
  const { file, isNew, isUnsaved, canUndo, canRedo, error, revision } = state.view;
  const isWrong = error || (state.check?.revision === revision && state.check.error);
  const saved = isWrong ? "Saved, but it cannot be learned yet" : "Saved";
  document.title = `${isUnsaved ? "• " : ""}accrl: ${file}`;
  $("file").textContent = $("file").title = file;
  $("saved").textContent = isUnsaved ? "Unsaved changes" : isNew ? "A new file" : saved;
  $("undo").disabled = !canUndo;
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
$("undo").onclick = () => inTurn(() => change("/undo"));
$("redo").onclick = () => inTurn(() => change("/redo"));

document.onkeydown = (event) => {
  if (!state.view || $("conflict").open) return;
  const key = event.key.toLowerCase(), field = event.target.closest("textarea, [type=text], [type=number]");
  if (!(event.ctrlKey || event.metaKey)) return void (field || pressKey(event.key));
  const button = { s: "save", ...(!field && { y: "redo", z: event.shiftKey ? "redo" : "undo" }) }[key];
  if (!button) return;
  event.preventDefault();
  field?.blur(); // which sends what was typed there
  $(button).onclick();
  field?.focus();
};

window.onbeforeunload = (event) => {
  const isTyping = [...$("regions").children].some((row) => row.isTyping);
  if (state.view && (state.view.isUnsaved || state.waiting || isTyping)) event.preventDefault();
};

inTurn(async () => {
  state.view = await ask("/open", {});
  viewport.fit();
  useTool("select");
  follow(await ask("/learning"));
});
