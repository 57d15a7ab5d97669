// Picking a pattern and its names. The server adds it to the mission as a formula.
const chosenNames = () => [...$("terms").querySelectorAll("select")].map((one) => one.selectedOptions[0].named);

// A pattern of pairs has two lists of names. Any other gets one more as each is chosen.
function offerTerms(chosen = chosenNames()) {
  const [, , roles] = PATTERNS.find(([name]) => name === $("pattern").value) ?? [];
  const names = state.view.names.map(([name]) => name), known = chosen.filter((name) => names.includes(name));
  const slots = !roles ? [] : roles.length ? roles.map((_, i) => chosen[i]) : [...known, undefined];
  const key = JSON.stringify([roles, slots, names]);
  if (key === $("terms").key) return;
  $("terms").key = key;
  const focused = [...$("terms").querySelectorAll("select")].indexOf(document.activeElement);
  $("terms").replaceChildren(...slots.map((current, i) => {
    const options = names.map((name) => element("option", { named: name, selected: name === current }, name));
    const choice = element("select", { ariaLabel: roles[i] ?? `Name ${i + 1}`, onchange: () => offerTerms() }, element("option", {}, "…"), ...options);
    return element("label", {}, roles[i] ? `${roles[i]} ` : "", choice);
  }));
  $("terms").querySelectorAll("select")[focused]?.focus();
  Object.assign($("add-pattern"), { hidden: !roles, disabled: known.length < (roles?.length || 1) });
}

for (const [name, says] of PATTERNS) $("pattern").add(new Option(`${name}: ${says}`, name));
$("pattern").onchange = () => offerTerms([]);
$("add-pattern").onclick = () => {
  const names = chosenNames().filter((name) => name !== undefined);
  holdMission(edit({ do: "pattern", pattern: $("pattern").value, names }));
  $("pattern").value = "";
  offerTerms([]);
};
on("view", () => offerTerms());
