// From samples to planes of four floats a pixel, which are all that painting needs.
//
// For a view of light they are linear sRGB times alpha, and alpha. For a layer they are its numbers,
// and for a difference they are stops.

import { rareCount, usualRange } from "./range.js";
import { allCells, finestFactor, readSamples } from "./samples.js";

const SURVEYED_PIXELS = 1.5e6;
const LONGEST_SIDE = 8192; // of a canvas that any browser can make
const SORTED_PIXELS = 2 ** 16;
const MIDDLE_GREY = 0.18;
const UNUSED_BITS = 2; // from which on integers without a colour space are a sensor's counts
const UNSEEN = 1 / 500; // of white; a ratio of darker samples would be only noise

export async function readPlane(view, factor, box) {
  const [width, height] = [box[2] - box[0], box[3] - box[1]];
  if (view.pair) {
    const [{ white, reach }] = await Promise.all(view.pair.map(survey));
    const [first, second] = await Promise.all(view.pair.map((one) => readPlane(one, factor, box)));
    return { width, height, data: difference(first.data, second.data, (white ?? reach) * UNSEEN) };
  }
  const data = spread(await readSamples(view, factor, box), view.channels);
  if (view.kind === "light") toLight(view, data);
  return { width, height, data };
}

function spread(samples, channels) {
  const data = new Float32Array((4 * samples.length) / channels);
  const [step, hasAlpha] = [channels > 2 ? 1 : 0, channels % 2 === 0];
  for (let from = 0, to = 0; to < data.length; from += channels, to += 4) {
    data[to] = samples[from];
    data[to + 1] = samples[from + step];
    data[to + 2] = samples[from + 2 * step];
    data[to + 3] = hasAlpha ? samples[from + channels - 1] : 1;
  }
  return data;
}

function toLight(view, data) {
  const { largestCode, curves, luminancePower, matrix, matte, channels } = view;
  // Light that is stored times alpha stays so, since a glow has light and no alpha.
  const isStraight = channels % 2 === 0 && (curves || !matte);
  for (let i = 0; channels % 2 === 0 && i < data.length; i += 4) {
    const alpha = Math.min(data[i + 3] / view.opaque, 1);
    data[i + 3] = alpha;
    for (let c = 0; matte && c < 3; c++) {
      data[i + c] = (data[i + c] - (1 - alpha) * matte[c]) / ((isStraight && alpha) || 1);
    }
  }
  for (let c = 0; curves && c < 3; c++) {
    const curve = curves[c % curves.length];
    for (let i = c; i < data.length; i += 4) {
      const place = Math.max(data[i] / largestCode, 0) * (curve.length - 1);
      const knot = Math.min(place, curve.length - 2) | 0;
      data[i] = curve[knot] + (curve[knot + 1] - curve[knot]) * (place - knot);
    }
  }
  for (let i = 0; luminancePower && i < data.length; i += 4) {
    const gain = (0.2627 * data[i] + 0.678 * data[i + 1] + 0.0593 * data[i + 2]) ** luminancePower;
    for (let c = 0; c < 3; c++) data[i + c] *= gain;
  }
  for (let i = 0; matrix && channels > 2 && i < data.length; i += 4) {
    const [red, green, blue] = [data[i], data[i + 1], data[i + 2]];
    for (let c = 0; c < 3; c++) {
      data[i + c] = matrix[3 * c] * red + matrix[3 * c + 1] * green + matrix[3 * c + 2] * blue;
    }
  }
  for (let i = 0; isStraight && i < data.length; i += 4) {
    for (let c = i; c < i + 3; c++) data[c] *= data[i + 3];
  }
}

/** Each channel's ratio in stops, over black. It is infinite where a NaN was lost. */
function difference(first, second, floor) {
  const stops = new Float32Array(first.length).fill(1);
  for (let i = 0; i < first.length; i += 4) {
    for (let c = i; c < i + 3; c++) {
      const [one, other] = [first[c], second[c]];
      const ratio = 1 + Math.abs(one - other) / (Math.min(Math.abs(one), Math.abs(other)) + floor);
      if (Object.is(one, other)) stops[c] = 0;
      else stops[c] = Number.isNaN(ratio) ? Infinity : Math.log2(ratio);
    }
  }
  return stops;
}

/** The whole view at a small size, with the levels by which it is shown at first. */
export function survey(view) {
  view.surveyed ??= takeSurvey(view);
  return view.surveyed;
}

async function takeSurvey(view) {
  const { width, height } = view.file;
  const least = Math.max(
    Math.sqrt((width * height) / SURVEYED_PIXELS),
    Math.max(width, height) / LONGEST_SIDE,
    1,
  );
  const wanted = 2 ** Math.ceil(Math.log2(least));
  const factor = (view.pair?.[0] ?? view).embedded ? finestFactor(view) : wanted;
  const box = allCells(view.file, factor);
  if (view.mayBeCounts) fitCodes(view, await readSamples(view, factor, box));
  const plane = await readPlane(view, factor, box);
  const sorted = sortedValues(view, plane.data);
  const at = (share) => sorted[Math.floor(share * (sorted.length - 1))] ?? 0;
  let levels = {};
  if (view.kind === "numbers")
    levels = view.isData ? usualRange(sorted) : stretch(view, sorted, at);
  if (view.kind === "light") {
    levels.white = view.exposedLike ? (await survey(view.exposedLike)).white : white(view, at);
  }
  return { factor, plane, at, ...levels };
}

/** Counts are shown as if their depth were only the bits that all but a few hot pixels use. */
function fitCodes(view, samples) {
  const byBits = Array(17).fill(0);
  samples.forEach((code, i) => {
    if (view.channels % 2 || (i + 1) % view.channels) byBits[32 - Math.clz32(code)]++;
  });
  let spare = rareCount(samples.length);
  let bits = 16;
  while (bits > 1 && byBits[bits] <= spare) spare -= byBits[bits--];
  if (2 ** (bits + UNUSED_BITS) <= view.largestCode + 1) view.largestCode = 2 ** bits - 1;
}

/** One number for some of the pixels. Light that is black or not finite is left out. */
function sortedValues({ kind }, data, leastAlpha = 0.5) {
  const [values, step] = [[], 4 * (Math.floor(data.length / 4 / SORTED_PIXELS) | 1)];
  for (let i = 0; i < data.length; i += step) {
    const value =
      kind === "numbers" ? data[i + (i % 3)] : Math.max(data[i], data[i + 1], data[i + 2]);
    const isLit = value > 0 && value < Infinity && data[i + 3] >= leastAlpha;
    const isShown = kind === "numbers" ? Number.isFinite(value) : kind !== "light" || isLit;
    if (isShown) values.push(value);
  }
  if (!values.length && leastAlpha) return sortedValues({ kind }, data, 0);
  return Float32Array.from(values).sort();
}

/** The light that is shown as white. A scene is metered, and a finished image has its own. */
function white({ isScene }, at) {
  const bright = Math.min(at(0.8), 64 * at(0.5)); // in a dark room with a window
  return (isScene && Math.min(Math.max(at(0.5) / MIDDLE_GREY, bright), at(0.999))) || 1;
}

/** The number that is shown as grey, and how far from it black and white lie. */
function stretch({ largestCode }, sorted, at) {
  if (largestCode) return { centre: largestCode / 2, reach: largestCode / 2 };
  const centre = at(0.5);
  const distances = sorted.map((value) => Math.abs(value - centre)).sort();
  return { centre, reach: Math.max(2 * distances[Math.floor(0.99 * (sorted.length - 1))], 1) };
}
