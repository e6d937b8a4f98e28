// The controls, and what they do.

import { drawHistogram } from "./histogram.js";
import { survey } from "./light.js";
import { shownRange } from "./painting.js";
import { element, Readout, rounded } from "./readout.js";
import { followPointer, Stage } from "./stage.js";

const KEY_STOPS = 0.5;
const KEY_PAN = 80;

const byId = (id) => document.getElementById(id);
const { files, isCompact } = JSON.parse(byId("manifest").textContent);
const slider = byId("exposure");
const readout = new Readout(byId("position"), byId("values"), byId("hint"));
const stage = new Stage(byId("stage"), { onDrawn, onError });
const state = { view: null, viewName: null, surveyed: null, point: null };

/** Files of one size are compared with the first of them, and that one with the second. */
function linkFiles() {
  const baseName = (file) => file.name.split(/[/\\]/).pop();
  for (const file of files) {
    const isUnique = files.filter((other) => baseName(other) === baseName(file)).length === 1;
    file.label = isUnique ? baseName(file) : file.name;
    for (const view of file.views) view.file = file;
  }
  for (const file of files) {
    const alike = files.filter(
      (other) => other.width === file.width && other.height === file.height,
    );
    if (alike.length < 2) continue;
    const pair = [alike[0], file === alike[0] ? alike[1] : file].map((each) => each.views[0]);
    if (file !== alike[0] && pair[0].isScene === pair[1].isScene) pair[1].exposedLike = pair[0];
    const address = pair.map((view) => view.address).join();
    file.pair = pair;
    file.views.push({ name: "difference", kind: "difference", channels: 3, file, pair, address });
  }
}

function buttons(container, items, chosen, describe, onChoice) {
  const hadFocus = container.contains(document.activeElement);
  container.replaceChildren(
    ...items.map((item, number) => {
      const [label, title] = describe(item, number);
      const button = Object.assign(element("button", label), { type: "button", title });
      button.ariaPressed = String(item === chosen);
      button.addEventListener("click", () => onChoice(item));
      return button;
    }),
  );
  const pressed = container.children[items.indexOf(chosen)];
  if (hadFocus) pressed.focus();
  container.scrollLeft = pressed.offsetLeft - container.offsetLeft - container.clientWidth / 2;
}

function say(text, isError = false) {
  Object.assign(byId("message"), { textContent: text, className: isError ? "error" : "" });
}

function onError(error) {
  say(error.message, true);
}

/** Flipping keeps the view that was chosen, for each file that has one of that name. */
function chooseFile(file) {
  const named = (name) => file.views.find((view) => view.name === name);
  const isLikeItsPair = (file.pair ?? []).every((view) => view.file.opening === file.opening);
  showView(named(state.viewName) ?? (isLikeItsPair ? named(file.opening) : file.views[0]));
}

function chooseView(view) {
  if (!view) return;
  state.viewName = view.name;
  showView(view);
}

async function showView(view) {
  const { file } = view;
  Object.assign(state, { view, surveyed: null });
  document.title = `${file.label} – jxt view`;
  const capitalised = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("-", " ");
  const keyOf = (each, number) => (each.pair ? "Key D" : number < 9 ? `Key ${number + 1}` : "");
  buttons(byId("files"), files, file, (each) => [each.label, each.name], chooseFile);
  buttons(
    byId("views"),
    file.views,
    view,
    (v, n) => [capitalised(v.name), keyOf(v, n)],
    chooseView,
  );
  const lines = file.description.flatMap(([term, text]) => [
    element("dt", term),
    element("dd", text),
  ]);
  byId("description").replaceChildren(...lines);
  stage.canvas.ariaBusy = "true";
  say("Loading…");
  const surveyed = await survey(view).catch((error) => error);
  if (state.view !== view) return;
  if (surveyed instanceof Error) {
    stage.show(view, null);
    return onError(surveyed);
  }
  state.surveyed = surveyed;
  say("");
  expose();
}

function expose(stops = slider.valueAsNumber) {
  slider.value = stops;
  const { view, surveyed } = state;
  const value = slider.valueAsNumber;
  byId("stops").textContent = `${value > 0 ? "+" : ""}${value.toFixed(1)} EV`;
  if (!surveyed) return;
  const range = shownRange(view, surveyed, value);
  const [low, high] = range.map((end) => rounded(end, view.kind === "numbers" ? 5 : 3));
  const [median, rare] = [0.5, 0.99].map((share) => rounded(surveyed.at(share), 2));
  const [unit, scale, summary] = {
    light: ["stops from 1", whiteInWords(view, range[1]), lightSummary(surveyed)],
    numbers: ["samples", `Black is ${low}, and white is ${high}.`, ""],
    difference: [
      "stops",
      `The brightest colour is ${high} stops.`,
      `Half of the pixels are within ${median} stops, and 99 % within ${rare}.`,
    ],
  }[view.kind];
  byId("histogram-unit").textContent = unit;
  byId("scale").textContent = scale;
  const size = surveyed.factor > 1 ? ` Measured at 1/${surveyed.factor} of the size.` : "";
  byId("range").textContent = summary + size;
  drawHistogram(byId("histogram"), view, surveyed, range);
  stage.show(view, surveyed, range);
}

function whiteInWords({ curves, largestCode, luminancePower }, white) {
  const knot = curves && !luminancePower ? curves[0].findIndex((light) => light >= white) : -1;
  if (knot < 0) return `Light of ${rounded(white)} is shown as white.`;
  const code = (largestCode * knot) / (curves[0].length - 1);
  return `A sample of ${largestCode > 1 ? Math.round(code) : rounded(code)} is shown as white.`;
}

function lightSummary({ at }) {
  if (!at(1)) return "No pixel has a finite value above 0.";
  return `The light spans ${Math.log2(at(1) / at(0.001)).toFixed(1)} stops.`;
}

function onDrawn(factor) {
  byId("zoom").textContent = `${rounded(100 * stage.zoom, stage.zoom < 1 ? 2 : 3)}%`;
  if (state.view.pair && state.surveyed && !byId("message").className) {
    say(factor > 1 ? `These are differences of means over ${factor} × ${factor} pixels.` : "");
  }
  probe(state.point);
}

function probe(point) {
  const { view } = state;
  state.point = point;
  const isCompared = view.pair || view === view.file.views[0];
  readout.show((isCompared && view.file.pair) || [view], point && stage.pixelAt(point));
}

function flip(step) {
  chooseFile(files[(files.indexOf(state.view.file) + step + files.length) % files.length]);
}

function toggleDifference() {
  const { views } = state.view.file;
  chooseView(state.view.pair ? views[0] : views.find((view) => view.pair));
}

function togglePanel() {
  document.body.classList.toggle("without-panel");
  expose();
}

const zoomBy = (factor) => () => stage.zoomTo(stage.zoom * factor);
const ACTIONS = {
  "zoom-in": zoomBy(Math.SQRT2),
  "zoom-out": zoomBy(Math.SQRT1_2),
  fit: () => stage.fit(),
  actual: () => stage.zoomTo(1),
  "show-help": () => byId("help").showModal(),
};
const KEYS = {
  e: (sign) => expose(slider.valueAsNumber + sign * KEY_STOPS),
  r: () => expose(0),
  "+": ACTIONS["zoom-in"],
  "=": ACTIONS["zoom-in"],
  "-": ACTIONS["zoom-out"],
  f: ACTIONS.fit,
  a: ACTIONS.actual,
  "?": ACTIONS["show-help"],
  arrowleft: () => stage.pan([KEY_PAN, 0]),
  arrowright: () => stage.pan([-KEY_PAN, 0]),
  arrowup: () => stage.pan([0, KEY_PAN]),
  arrowdown: () => stage.pan([0, -KEY_PAN]),
  " ": flip,
  d: toggleDifference,
  i: togglePanel,
};

function onKey(event) {
  const key = event.key.toLowerCase();
  const isForSlider = event.target === slider && key.startsWith("arrow");
  if (event.ctrlKey || event.metaKey || event.altKey || isForSlider || byId("help").open) return;
  if (/^[1-9]$/.test(key)) chooseView(state.view.file.views[key - 1]);
  else if (Object.hasOwn(KEYS, key)) KEYS[key](event.shiftKey ? -1 : 1);
  else return;
  event.preventDefault();
}

document.body.classList.toggle("compact", isCompact);
linkFiles();
for (const [id, action] of Object.entries(ACTIONS)) byId(id).addEventListener("click", action);
slider.addEventListener("input", () => expose());
slider.addEventListener("dblclick", () => expose(0));
addEventListener("keydown", onKey);
addEventListener("resize", () => expose());
followPointer(stage, probe, isCompact); // in a notebook, the wheel alone scrolls the notebook
chooseFile(files[0]);
