// The true values of one pixel, whatever the zoom and the exposure are.

import { finestFactor, readSamples } from "./samples.js";

const CHANNEL_NAMES = [["Y"], ["Y", "A"], ["R", "G", "B"], ["R", "G", "B", "A"]];
const DIGITS = { float16: 5, float32: 7 };

/** An element with text. Names and metadata come from files, so they never become markup. */
export function element(tag, text = "", ...children) {
  const made = Object.assign(document.createElement(tag), { textContent: text });
  made.append(...children);
  return made;
}

export function rounded(value, digits = 3) {
  const size = Math.abs(value);
  const isLong = (size > 0 && size < 1e-4) || (size >= 1e7 && size < Infinity);
  return isLong ? value.toExponential(Math.min(digits, 5) - 1) : `${+value.toPrecision(digits)}`;
}

function namesOf({ channels, isNumbered }) {
  return isNumbered ? [..."1234".slice(0, channels)] : CHANNEL_NAMES[channels - 1];
}

export class Readout {
  #wanted;
  #current;

  constructor(position, table, hint) {
    Object.assign(this, { position, table, hint });
  }

  /** `views` are of one size. Only one request is under way at a time, and the last one wins. */
  async show(views, pixel) {
    this.#wanted = { views, pixel, key: `${views.map((view) => view.address)}@${pixel}` };
    if (this.table.ariaBusy === "true") return;
    this.table.ariaBusy = "true";
    while (this.#current !== this.#wanted.key) {
      this.#current = this.#wanted.key;
      await this.#fill(this.#wanted).catch(() => this.#clear("This pixel cannot be read."));
    }
    this.table.ariaBusy = "false";
  }

  #clear(hint) {
    this.position.textContent = "";
    this.table.replaceChildren();
    this.hint.textContent = hint;
  }

  async #fill({ views, pixel }) {
    if (!pixel) return this.#clear("Point at the image to read its values.");
    const factor = finestFactor(views[0]);
    const [x, y] = pixel.map((part) => Math.floor(part / factor));
    const box = [x, y, x + 1, y + 1];
    const columns = await Promise.all(views.map((view) => readSamples(view, factor, box)));
    const byName = views.map((view, column) =>
      Object.fromEntries(
        namesOf(view).map((name, c) => [name, rounded(columns[column][c], DIGITS[view.type] ?? 6)]),
      ),
    );
    const names = [..."YRGBA1234"].filter((name) => byName.some((values) => name in values));
    const cells = (name) => byName.map((values) => element("td", values[name]));
    const rows = names.map((name) => element("tr", "", element("th", name), ...cells(name)));
    const titles = views.map((view) => element("th", view.file.label));
    if (views.length > 1) rows.unshift(element("tr", "", element("th"), ...titles));
    this.#clear(factor > 1 ? `Means of ${factor} × ${factor} pixels` : "");
    this.position.textContent = `x ${pixel[0]}, y ${pixel[1]}`;
    this.table.append(...rows);
  }
}
