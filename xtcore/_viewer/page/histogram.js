// The histogram of a view's survey. Light is counted in stops, and all else as it is.

import { HEAT } from "./painting.js";

const BINS = 96;
const AXIS_HEIGHT = 18;
const CHANNEL_COLOURS = ["#d9453f", "#3aa655", "#3f6fd9"];

export function drawHistogram(canvas, view, surveyed, [shownLow, shownHigh]) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight - AXIS_HEIGHT];
  if (!width) return;
  surveyed.histogram ??= counted(view, surveyed);
  const { low, high, counts } = surveyed.histogram;
  const place = (position) => (width * (position - low)) / (high - low);
  canvas.width = width * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);

  // The lighter part is the range that the exposure shows.
  const isLight = view.kind === "light";
  const end = place(isLight ? Math.log2(shownHigh) : shownHigh);
  const start = isLight ? 0 : place(shownLow);
  pen.fillStyle = "#111215";
  pen.fillRect(0, 0, width, height);
  pen.fillStyle = "#25272e";
  pen.fillRect(start, 0, end - start, height);

  const tallest = Math.max(...counts.flat(), 1);
  pen.globalCompositeOperation = "screen";
  counts.forEach((bins, c) => {
    pen.fillStyle = counts.length > 1 ? CHANNEL_COLOURS[c] : "#b9bcc6";
    pen.beginPath();
    pen.moveTo(0, height);
    bins.forEach((count, bin) => {
      pen.lineTo(((bin + 0.5) * width) / BINS, height * (1 - 0.95 * Math.sqrt(count / tallest)));
    });
    pen.lineTo(width, height);
    pen.fill();
  });
  pen.globalCompositeOperation = "source-over";
  for (let step = 0; view.pair && step < HEAT.length; step++) {
    pen.fillStyle = `rgb(${HEAT[step]})`;
    pen.fillRect((end * step) / HEAT.length, height - 5, width, 5);
  }
  pen.fillStyle = "#ffb454";
  pen.fillRect(Math.min(Math.max(end - 1, 0), width - 2), 0, 2, height);
  drawAxis(pen, low, high, place, height, isLight);
}

function drawAxis(pen, low, high, place, top, isSigned) {
  const rough = Math.max((high - low) / 6, isSigned ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough);
  pen.fillStyle = "#9a9eaa";
  pen.font = "10px system-ui, sans-serif";
  for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
    const label = `${isSigned && tick > 0 ? "+" : ""}${+(tick * step).toPrecision(6)}`;
    const [x, size] = [place(tick * step), pen.measureText(label).width];
    pen.fillRect(x - 0.5, top, 1, 3);
    pen.fillText(label, Math.min(Math.max(x - size / 2, 0), place(high) - size), top + 14);
  }
}

function counted(view, { plane: { data }, at, white, centre, reach }) {
  const isLight = view.kind === "light";
  let [low, high] = [centre - 1.2 * reach, centre + 1.2 * reach];
  if (view.pair) [low, high] = [0, Math.min(Math.max(1.2 * at(0.999), 0.01), 4)];
  if (isLight) {
    high = Math.log2(Math.max(at(1), white)) + 1;
    low = Math.min(Math.log2(at(0.001) || white) - 2, high - 8);
  }
  const counts = Array.from({ length: view.channels > 2 ? 3 : 1 }, () => Array(BINS).fill(0));
  counts.forEach((bins, c) => {
    for (let i = 0; i < data.length; i += 4) {
      const position = isLight ? Math.log2(data[i + c]) : data[i + c];
      const bin = Math.floor((BINS * (position - low)) / (high - low));
      if (bin >= 0 && bin < BINS) bins[bin]++;
    }
  });
  return { low, high, counts };
}
