// From a plane to the bytes of a canvas, for one exposure.

const LIGHT_STEPS = 16383;
const SRGB = Uint8ClampedArray.from({ length: LIGHT_STEPS + 1 }, (_, step) => {
  const light = step / LIGHT_STEPS;
  return 255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
});

const HOTTEST_STOPS = 0.5; // at an exposure of 0
const HEAT_KNOTS = [
  [0, 0, 0],
  [70, 16, 110],
  [190, 55, 85],
  [250, 145, 20],
  [255, 255, 210],
];
export const HEAT = Array.from({ length: 256 }, (_, step) => {
  const place = (step / 255) * (HEAT_KNOTS.length - 1);
  const knot = Math.min(Math.floor(place), HEAT_KNOTS.length - 2);
  return HEAT_KNOTS[knot].map((low, c) => low + (HEAT_KNOTS[knot + 1][c] - low) * (place - knot));
});

/** The values that the darkest and the brightest colour stand for. */
export function shownRange({ kind }, { white, centre, reach }, stops) {
  if (kind === "numbers") return [centre - reach / 2 ** stops, centre + reach / 2 ** stops];
  return [0, (kind === "light" ? white : HOTTEST_STOPS) / 2 ** stops];
}

/** The plane keeps its picture, until it is asked for one of another range. */
export function painted(plane, kind, [low, high]) {
  plane.picture ??= new ImageData(plane.width, plane.height);
  if (plane.paintedFor !== high) {
    const paint = { light: paintLight, numbers: paintNumbers, difference: paintHeat }[kind];
    paint(plane.data, plane.picture.data, low, high);
    plane.paintedFor = high;
  }
  return plane.picture;
}

function paintLight(light, bytes, _, white) {
  const gain = LIGHT_STEPS / white;
  for (let i = 0; i < light.length; i += 4) {
    for (let c = i; c < i + 3; c++) {
      const step = light[c] * gain;
      bytes[c] = step >= LIGHT_STEPS ? 255 : step > 0 ? SRGB[(step + 0.5) | 0] : 0;
    }
    bytes[i + 3] = 255;
    if (light[i + 3] < 1) {
      // A canvas has straight alpha, which must be large enough to carry the light.
      const alpha = Math.max(255 * light[i + 3], bytes[i], bytes[i + 1], bytes[i + 2], 0);
      for (let c = i; c < i + 3; c++) bytes[c] *= 255 / alpha;
      bytes[i + 3] = alpha;
    }
  }
}

function paintNumbers(numbers, bytes, low, high) {
  const gain = 255 / (high - low);
  for (let i = 0; i < numbers.length; i++) bytes[i] = i % 4 === 3 ? 255 : (numbers[i] - low) * gain;
}

function paintHeat(stops, bytes, _, hottest) {
  for (let i = 0; i < stops.length; i += 4) {
    const largest = Math.max(stops[i], stops[i + 1], stops[i + 2]);
    const colour = HEAT[Math.min((255 * largest) / hottest + 0.5, 255) | 0];
    for (let c = 0; c < 3; c++) bytes[i + c] = colour[c];
    bytes[i + 3] = 255;
  }
}
