// The true samples of a view. They come from the server, or from the page itself.
//
// A box is [left, top, right, bottom] in cells, and a cell has `factor` pixels a side.

const STORED_AS = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  float16: Uint16Array,
  float32: Float32Array,
};
const UNSIGNED = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };

const HALVES = Float32Array.from({ length: 65536 }, (_, bits) => {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24);
});

/** The box of all of a file's cells. */
export function allCells(file, factor) {
  return [0, 0, Math.ceil(file.width / factor), Math.ceil(file.height / factor)];
}

/** The smallest cells that a view has. */
export function finestFactor(view) {
  return (view.pair?.[0] ?? view).embedded?.factor ?? 1;
}

/** The channels of each pixel are adjacent. */
export async function readSamples(view, factor, box) {
  const stored = view.embedded ? await cutOut(view, box) : await download(view, factor, box);
  if (view.type !== "float16") return stored;
  const widened = new Float32Array(stored.length);
  for (let i = 0; i < stored.length; i++) widened[i] = HALVES[stored[i]];
  return widened;
}

async function download(view, factor, box) {
  const answer = await fetch(`${view.address}/${factor}/${box.join("/")}`).catch(() => {
    throw Error("jxt view has stopped, so no more of the image can be loaded.");
  });
  if (!answer.ok) throw Error(await answer.text());
  return new STORED_AS[view.type](await answer.arrayBuffer());
}

async function cutOut(view, [left, top, right, bottom]) {
  view.unpacked ??= unpack(view);
  const all = await view.unpacked;
  const width = allCells(view.file, view.embedded.factor)[2];
  const length = (right - left) * view.channels;
  const part = new all.constructor(length * (bottom - top));
  for (let y = top; y < bottom; y++) {
    const start = (y * width + left) * view.channels;
    part.set(all.subarray(start, start + length), (y - top) * length);
  }
  return part;
}

/** It undoes `_packed` of embedded.py. */
async function unpack({ embedded, type, channels }) {
  const text = atob(embedded.data);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const size = STORED_AS[type].BYTES_PER_ELEMENT;
  const [step, bytes] = [size * channels, new Uint8Array(planes.length)];
  for (let plane = 0, from = 0; plane < step; plane++) {
    for (let to = plane; to < bytes.length; to += step) bytes[to] = planes[from++];
  }
  const bits = new UNSIGNED[size](bytes.buffer);
  for (let i = channels; i < bits.length; i++) bits[i] += bits[i - channels];
  return new STORED_AS[type](bytes.buffer);
}
