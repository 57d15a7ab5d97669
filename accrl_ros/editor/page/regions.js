// The list of regions. A row lasts as long as its region, so that it does not lose the keyboard.
const HARD = "Entering a hard region violates every mission, and no move aims at it.";
const KINDS = { cells: "listed", char: "in the layout", mask: "a mask", walls: "the walls" };

const rows = new Map(); // by id
const isTypingAName = () => [...rows.values()].some((row) => row.isTyping);

function addRow(id) {
  const name = element("input", { type: "text", className: "name", ariaLabel: "Name", spellcheck: false });
  const hard = element("input", { type: "checkbox" });
  const remove = element("button", { title: "Delete", ariaLabel: "Delete" }, "✕");
  const [swatch, count] = [element("i"), element("span", { className: "note" })];
  const label = element("label", { className: "note", title: HARD }, hard, " hard");
  const row = element("li", { parts: { swatch, name, count, label, hard } }, swatch, name, count, label, remove);
  name.oninput = () => { row.isTyping = true; };
  name.onblur = () => {
    if (!row.isTyping) return;
    row.isTyping = false;
    const answer = edit({ do: "rename", to: name.value }, id);
    if (missionField.value.includes(id.name)) holdMission(answer);
  };
  name.onkeydown = ({ key, isComposing }) => {
    if (key === "Escape") [row.isTyping, name.value] = [false, id.name ?? ""];
    if (!isComposing && (key === "Escape" || key === "Enter")) $("viewport").focus({ preventScroll: true });
  };
  hard.onchange = () => edit({ do: "hard", hard: hard.checked }, id);
  remove.onclick = ({ detail }) => detail < 2 && deleteShape(id); // a second click would hit the next row
  row.onpointerdown = name.onfocus = () => select(id);
  rows.set(id, row);
  return $("regions").appendChild(row);
}

function listRegions() {
  const shapes = everyShape();
  for (const [id, row] of rows) {
    const isComing = id.name === undefined && state.waiting;
    if (isComing || shapes.some((shape) => shape.id === id)) continue;
    rows.delete(id);
    row.isTyping = false;
    row.remove();
    if (id === state.selected) state.selected = null;
  }
  shapes.forEach((shape, number) => {
    const row = rows.get(shape.id) ?? addRow(shape.id), there = $("regions").children[number];
    const { swatch, name, count, label, hard } = row.parts, shown = shape.name ?? "start";
    if (row !== there) there.before(row);
    row.classList.toggle("selected", shape.id === state.selected);
    swatch.style.background = colourOf(shape);
    name.disabled = label.hidden = shape.name === null;
    count.textContent = [KINDS[shape.kind], shape.count !== null && counted(shape.count, "cell")].filter(Boolean).join(", ");
    if (!row.isTyping && !(state.waiting && name.value) && name.value !== shown) {
      name.value = shown;
      if (name === document.activeElement) name.select();
    }
    if (!state.waiting) hard.checked = shape.hard;
  });
  $("no-regions").hidden = state.view.regions.length > 0;
  list("world-warnings", state.view.warnings);
}

// Of a region that was just drawn. The keys count from now, before the server has it.
function askForName(id) {
  const row = addRow(id);
  rows.get(idOf(null))?.before(row);
  row.parts.name.focus();
}

on("view check selection", () => state.view && listRegions());
