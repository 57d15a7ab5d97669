// The cell size and the robot's radius, each with a slider and a field.
for (const key of ["cell_size", "robot_radius"]) {
  const field = $(key), slider = $(`${key}-slider`), gesture = new Gesture(), usualMax = slider.max;
  slider.oninput = () => {
    field.value = slider.value;
    gesture.edit({ do: "grid", key, value: Number(slider.value) });
  };
  slider.onchange = () => gesture.end();
  field.oninput = () => { field.isTyping = true; };
  field.onblur = () => { field.isTyping = false; };
  field.onchange = () => {
    field.isTyping = false;
    if (field.value) edit({ do: "grid", key, value: Number(field.value) });
    else field.value = state.view[key];
  };
  on("view", () => {
    if (state.waiting || field.isTyping) return;
    if (slider !== document.activeElement) slider.max = Math.max(usualMax, state.view[key]);
    slider.value = field.value = state.view[key];
  });
}

on("view", () => {
  const { floor: given, map, error } = state.view;
  $("radius-row").hidden = $("key-lost").hidden = $("key-passage").hidden = !map;
  say("grid-error", error);
  list("map-warnings", map?.warnings ?? []);
  say("grid-facts", given && [
    counted(given.freeCells, "free cell"),
    map && counted(given.passages.length, "closed passage"),
    given.cutOffCells && `${counted(given.cutOffCells, "cell")} cut off`,
  ].filter(Boolean).join(", "));
});
