// Try it: the progress of learning, and then the probability and runs of the policy.
const POLL_PERIOD = 250, REST = 900; // milliseconds; the second is between two runs
const ENDINGS = { satisfied: "succeeds", holding: "succeeds", violated: "fails", pending: "goes on" };

let learning = { state: "none" }, isRunShown = false, nextPoll = null, nextRun = null;

const player = new Player($("play"), $("slider"), () => showRun(true), () => {
  if ($("run").selectedIndex + 1 < learning.runs.length) nextRun = setTimeout(playRun, REST, $("run").selectedIndex + 1);
});

// Runs are of the draft that was learned, and are drawn on no other.
const isCurrent = () => learning.state === "done" && learning.revision === state.view.revision;
const shownRun = () => (isRunShown && isCurrent() ? learning.runs[$("run").selectedIndex] : null);

function showRun(isShown) {
  clearTimeout(nextRun);
  isRunShown = isShown;
  if (!isShown) player.pause();
  const frames = shownRun();
  $("moment").textContent = frames ? floor.describe(frames[player.moment], "moves", learning.stages) : "";
  tell("run");
}

function playRun(number) {
  $("run").selectedIndex = number;
  player.load(learning.runs[number]);
  player.play();
  showRun(true);
}

function follow(status) {
  clearTimeout(nextPoll);
  const wasLearning = learning.state === "learning";
  learning = status;
  showLearning();
  if (status.state === "learning") {
    nextPoll = setTimeout(() => ask("/learning").then(follow, ({ error }) => follow({ state: "failed", error })), POLL_PERIOD);
  } else if (status.state === "done") {
    $("run").replaceChildren(...status.runs.map((frames, i) => new Option(`Run ${i + 1}: ${ENDINGS[frames.at(-1)[4]]}`)));
    player.load(status.runs[0]);
    if (wasLearning && isCurrent()) playRun(0);
    if (wasLearning) $("learning").scrollIntoView({ block: "nearest" });
  }
}

function showLearning() {
  const { view, check } = state, isLearning = learning.state === "learning", isDone = learning.state === "done";
  const isWrong = Boolean(view.error || (check?.revision === view.revision && !state.waiting && check.error));
  Object.assign($("try"), { disabled: isLearning || isWrong, title: isWrong ? "It needs a mission without errors." : "" });
  $("progress").hidden = $("cancel").hidden = !isLearning;
  if (typeof learning.share === "number") $("progress").value = learning.share;
  else $("progress").removeAttribute("value");
  say("phase", {
    learning: [learning.phase, learning.detail].filter(Boolean).join(": "),
    cancelled: "Learning was cancelled.",
    done: !isCurrent() && "The scenario has changed since this was learned.",
  }[learning.state]);
  say("learning-error", learning.error);
  $("result").hidden = !isDone;
  $("result").classList.toggle("outdated", !isCurrent());
  $("playback").hidden = !isCurrent();
  if (!isCurrent()) showRun(false);
  if (!isDone) return;
  for (const id of ["probability", "condition", "optimum"]) $(id).textContent = learning[id];
  $("summary").textContent = learning.words;
}

$("try").onclick = () => inTurn(async () => follow(await ask("/learn", { revision: state.view.revision })));
$("cancel").onclick = () => inTurn(async () => follow(await ask("/cancel", {})));
$("run").onchange = () => playRun($("run").selectedIndex);
$("report").href = addressOf("/report.html");
$("policy").href = addressOf("/policy.json");
for (const kind of Object.keys(EXAMPLES)) $(`show-${kind}`).onclick = () => showRun(false);
on("view check waiting", () => state.view && showLearning());
