// The canvas with the image: zoom, pan, and the tiles that are in view.

import { readPlane } from "./light.js";
import { painted } from "./painting.js";
import { allCells, finestFactor } from "./samples.js";

const TILE = [512, 256]; // wide, because a file is stored in bands of rows
const SPARE_TILES = 64;
const REQUESTS = 4;
const LARGEST_ZOOM = 128;
const THINNEST = 2; // that an image is drawn, in pixels of the screen
const FIT_MARGIN = 0.97;

/** From the stored pixels to the upright image, for each Exif orientation. */
function uprighting({ width: w, height: h, orientation }) {
  const matrices = {
    2: [-1, 0, 0, 1, w, 0],
    3: [-1, 0, 0, -1, w, h],
    4: [1, 0, 0, -1, 0, h],
    5: [0, 1, 1, 0, 0, 0],
    6: [0, 1, -1, 0, h, 0],
    7: [0, -1, -1, 0, h, w],
    8: [0, -1, 1, 0, 0, w],
  };
  return new DOMMatrix(matrices[orientation]);
}

function checkerboard(pen) {
  const square = Math.round(8 * devicePixelRatio);
  const pattern = new OffscreenCanvas(2 * square, 2 * square).getContext("2d");
  pattern.fillStyle = "#5a5c63";
  pattern.fillRect(0, 0, 2 * square, 2 * square);
  pattern.fillStyle = "#44464c";
  pattern.fillRect(0, 0, square, square);
  pattern.fillRect(square, square, square, square);
  return pen.createPattern(pattern.canvas, "repeat");
}

/** Lengths on the canvas are in the screen's own pixels, so a zoom of 1 is sharp on any screen. */
export class Stage {
  zoom = 1;
  #centre = [0, 0]; // in the upright image
  #isFitted = true;
  #shown;
  #tiles = new Map(); // the most recently used come last
  #requests = 0;
  #frame = 0;
  #sheet = new OffscreenCanvas(1, 1).getContext("2d"); // the tiles in view, joined without seams
  #backdrop = new OffscreenCanvas(1, 1).getContext("2d"); // the survey, until they arrive

  constructor(canvas, { onDrawn, onError }) {
    Object.assign(this, { canvas, onDrawn, onError, pen: canvas.getContext("2d") });
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  /** Without a survey nothing is shown. Zoom and pan stay, if the size does. */
  show(view, surveyed, range) {
    const old = this.#shown?.view.file;
    if (old?.width !== view.file.width || old?.height !== view.file.height) this.#isFitted = true;
    this.#shown = { view, surveyed, range };
    this.redraw();
  }

  fit() {
    this.#isFitted = true;
    this.redraw();
  }

  /** The point, by default the middle of the canvas, stays where it is. */
  zoomTo(zoom, [x, y] = [this.canvas.width / 2, this.canvas.height / 2]) {
    if (!this.#shown) return;
    const offset = [x - this.canvas.width / 2, y - this.canvas.height / 2];
    const old = this.zoom;
    this.zoom = Math.min(Math.max(zoom, Math.min(this.#fittedZoom() / 2, 1)), LARGEST_ZOOM);
    this.pan(offset.map((part) => part * (1 - this.zoom / old)));
  }

  pan(shift) {
    if (!this.#shown) return;
    const size = this.#uprightSize();
    this.#centre = this.#centre.map((part, axis) =>
      Math.min(Math.max(part - shift[axis] / this.zoom, 0), size[axis]),
    );
    this.#isFitted = false;
    this.redraw();
  }

  /** The column and the row of the stored pixel at a point, or null outside the image. */
  pixelAt([x, y]) {
    if (!this.#shown) return null;
    const point = this.#toCanvas().inverse().transformPoint({ x, y });
    const { width, height } = this.#shown.view.file;
    const isInside = point.x >= 0 && point.x < width && point.y >= 0 && point.y < height;
    return isInside ? [Math.floor(point.x), Math.floor(point.y)] : null;
  }

  redraw() {
    this.canvas.ariaBusy = "true";
    if (this.#frame) return;
    this.#frame = requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  #uprightSize() {
    const { width, height, orientation } = this.#shown.view.file;
    return orientation > 4 ? [height, width] : [width, height];
  }

  #fittedZoom() {
    const [width, height] = this.#uprightSize();
    const zoom = FIT_MARGIN * Math.min(this.canvas.width / width, this.canvas.height / height);
    return Math.min(zoom, LARGEST_ZOOM);
  }

  #toCanvas() {
    const [x, y] = [this.canvas.width, this.canvas.height].map((side, axis) =>
      Math.round(side / 2 - this.#centre[axis] * this.zoom),
    );
    return new DOMMatrix()
      .translate(x, y)
      .scale(...this.#uprightSize().map((side) => Math.max(this.zoom, THINNEST / side)))
      .multiply(uprighting(this.#shown.view.file));
  }

  #draw() {
    const { canvas, pen } = this;
    canvas.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 1);
    canvas.height = Math.max(Math.round(canvas.clientHeight * devicePixelRatio), 1);
    if (!this.#shown?.surveyed) return;
    if (this.#isFitted) {
      this.zoom = this.#fittedZoom();
      this.#centre = this.#uprightSize().map((side) => side / 2);
    }
    const { view, surveyed } = this.#shown;
    const wanted = 2 ** Math.floor(0.25 - Math.log2(this.zoom));
    const factor = Math.min(Math.max(wanted, finestFactor(view)), surveyed.factor);
    const [toCanvas, outline] = [this.#toCanvas(), new Path2D()];
    const { sheet, box, isComplete } = this.#compose(factor, toCanvas.inverse());
    outline.addPath(new Path2D(`M0 0H${view.file.width}V${view.file.height}H0Z`), toCanvas);
    pen.clip(outline);
    if (view.channels % 2 === 0) {
      pen.fillStyle = checkerboard(pen);
      pen.fill(outline);
    }
    pen.setTransform(toCanvas.scale(factor));
    pen.imageSmoothingEnabled = this.zoom * factor < 3;
    pen.imageSmoothingQuality = this.zoom * factor < 0.75 ? "high" : "low";
    pen.drawImage(sheet, box[0], box[1]);
    canvas.ariaBusy = String(!isComplete);
    this.onDrawn(factor);
  }

  /** The cells in view as a canvas, and the box that it covers. */
  #compose(factor, toImage) {
    const { view, surveyed, range } = this.#shown;
    const drawSurvey = () => {
      const picture = painted(surveyed.plane, view.kind, range);
      Object.assign(this.#backdrop.canvas, { width: picture.width, height: picture.height });
      this.#backdrop.putImageData(picture, 0, 0);
      return this.#backdrop.canvas;
    };
    const all = allCells(view.file, factor);

    if (factor === surveyed.factor) return { sheet: drawSurvey(), box: all, isComplete: true };

    const corners = [
      { x: 0, y: 0 },
      { x: this.canvas.width, y: this.canvas.height },
    ];
    const [one, other] = corners.map((corner) => toImage.transformPoint(corner));
    const [[left, right], [top, bottom]] = ["x", "y"].map((name, axis) => {
      const tiles = [one[name], other[name]].map((part) => part / factor / TILE[axis]);
      const first = Math.max(Math.floor(Math.min(...tiles)), 0) * TILE[axis];
      return [first, Math.min(Math.ceil(Math.max(...tiles)) * TILE[axis], all[2 + axis])];
    });
    const tiles = [];
    for (let y = top; y < bottom; y += TILE[1]) {
      for (let x = left; x < right; x += TILE[0]) {
        const box = [x, y, Math.min(x + TILE[0], right), Math.min(y + TILE[1], bottom)];
        tiles.push({ box, plane: this.#tile(view, factor, box) });
      }
    }
    for (const key of [...this.#tiles.keys()].slice(0, -tiles.length - SPARE_TILES)) {
      this.#tiles.delete(key);
    }

    const [sheet, ratio] = [this.#sheet, surveyed.factor / factor];
    const isComplete = tiles.every(({ plane }) => plane);
    Object.assign(sheet.canvas, { width: right - left, height: bottom - top });
    if (!isComplete) {
      sheet.setTransform(ratio, 0, 0, ratio, -left, -top);
      sheet.drawImage(drawSurvey(), 0, 0);
    }
    for (const { box, plane } of tiles.filter((tile) => tile.plane)) {
      sheet.putImageData(painted(plane, view.kind, range), box[0] - left, box[1] - top);
    }
    return { sheet: sheet.canvas, box: [left, top, right, bottom], isComplete };
  }

  /** A tile that is missing is asked for, but only a few at once: the view may move on. */
  #tile(view, factor, box) {
    const key = `${view.address}/${factor}/${box}`;
    let tile = this.#tiles.get(key);
    if (!tile && this.#requests < REQUESTS) {
      tile = {};
      this.#requests++;
      readPlane(view, factor, box)
        .then((plane) => Object.assign(tile, { plane }), this.onError)
        .finally(() => {
          this.#requests--;
          this.redraw();
        });
    }
    this.#tiles.delete(key);
    if (tile) this.#tiles.set(key, tile);
    return tile?.plane;
  }
}

/** Dragging, the wheel and pinching. `onPoint` gets the point under the pointer, or null. */
export function followPointer(stage, onPoint, wheelNeedsKey) {
  const { canvas } = stage;
  const pressed = new Map();
  const pointOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top].map((part) => part * devicePixelRatio);
  };
  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) || 1;
  const release = (event) => pressed.delete(event.pointerId);
  const handlers = {
    pointerdown(event) {
      canvas.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, pointOf(event));
      onPoint(pointOf(event));
    },
    pointermove(event) {
      const [old, point] = [pressed.get(event.pointerId), pointOf(event)];
      const other = [...pressed.values()].find((each) => each !== old);
      if (old) pressed.set(event.pointerId, point);
      if (old && other)
        stage.zoomTo((stage.zoom * distance(point, other)) / distance(old, other), other);
      else if (old) stage.pan([point[0] - old[0], point[1] - old[1]]);
      onPoint(point);
    },
    pointerup: release,
    pointercancel: release,
    dblclick: (event) => (stage.zoom === 1 ? stage.fit() : stage.zoomTo(1, pointOf(event))),
    wheel(event) {
      if (wheelNeedsKey && !event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      // Some browsers count lines. A pinch on a touchpad comes with the Ctrl key, in small steps.
      const pixels = event.deltaY * (event.deltaMode ? 40 : event.ctrlKey ? 4 : 1);
      const stops = Math.min(Math.max(-pixels / 240, -1), 1);
      stage.zoomTo(stage.zoom * 2 ** stops, pointOf(event));
    },
  };
  for (const [name, handler] of Object.entries(handlers)) {
    canvas.addEventListener(name, handler, { passive: false });
  }
}
