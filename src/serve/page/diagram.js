// What a run draws while it measures: the diagram, the latest trace, and the readings.
/* exported LiveDiagram, drawTrace, drawReadings */

/** @typedef {(number | null)[]} Levels */
/** @typedef {{ name: string, columns: Range2, width: number, rows: number, f1: number[], two_tone: boolean }} DiagramHead */

const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const SHOWN_READINGS = 300;

/** @param {number} share From 0 to 1. */
function viridis(share) {
  const place = Math.min(0.9999, Math.max(0, share)) * (VIRIDIS.length - 1);
  const [low, high] = [VIRIDIS[Math.floor(place)], VIRIDIS[Math.floor(place) + 1]];
  return low.map((part, k) => part + (place % 1) * (high[k] - part));
}
const PALETTE = Array.from({ length: 256 }, (_, k) => [...viridis(k / 255), 255]);

class LiveDiagram {
  /** @param {DiagramHead} head */
  constructor(head) {
    this.head = head;
    /** In the order of measuring. @type {{ f1: number, levels: Levels }[]} */
    this.rows = head.f1.map((f1) => ({ f1, levels: Array(head.width).fill(null) }));
    this.highest = -Infinity;
    /** @type {?number} */
    this.floor = null;
  }

  /** The colours begin at the middle level of the first readings, which is the noise. @param {Levels} levels */
  scaleTo(levels) {
    const known = levels.flatMap((level) => level ?? []).sort((a, b) => a - b);
    this.floor ??= known[known.length >> 1] ?? null;
    this.highest = Math.max(this.highest, known.at(-1) ?? -Infinity);
  }

  /** @param {number} f1 @param {Levels} levels */
  addRow(f1, levels) {
    this.rows.push({ f1, levels });
    this.scaleTo(levels);
  }

  /** @param {Range2[]} places @param {Levels} levels */
  addCells(places, levels) {
    places.forEach(([row, column], k) => this.rows[row]?.levels.splice(column, 1, levels[k]));
    this.scaleTo(levels);
  }

  /** While the rows come evenly, the axis reaches to where they will end. */
  f1Axis() {
    const f1 = this.rows.map((row) => row.f1);
    const step = f1.length > 1 ? f1[1] - f1[0] : 1e-4 * f1[0];
    const isEven = f1.every((hz, k) => Math.abs(hz - f1[0] - k * step) <= Math.abs(step) / 100);
    const rows = Math.max(this.head.rows, f1.length, 2);
    const isFirstOfMany = f1.length === 2 && Math.abs(step) * rows > f1[0];
    const range = rangeOf(isEven && !isFirstOfMany ? [f1[0], f1[0] + (rows - 1) * step] : f1, 0.5 / (rows - 1));
    return { range, rowHz: (range[1] - range[0]) / rows };
  }

  /** @param {HTMLCanvasElement} canvas */
  draw(canvas) {
    if (this.rows.length === 0 || this.floor === null) return;
    const { range, rowHz } = this.f1Axis();
    const across = { range: this.head.columns, name: this.head.two_tone ? "Second interferer f2" : "Analyzer fr", unit: "Hz" };
    const plot = new Plot(canvas, across, { range, name: "Interferer f1", unit: "Hz" }, 400, 76);
    const [low, high] = [this.floor, Math.max(this.highest, this.floor + 10)];
    const [width, height] = [plot.frame.width, plot.frame.height].map(Math.round);
    const image = new ImageData(Math.max(1, width), height);
    const line = new Uint8ClampedArray(4 * image.width);
    for (const { f1, levels } of this.rows) {
      for (let x = 0; x < width; x++) {
        const first = Math.floor((x * levels.length) / width);
        let level = levels[first];
        for (let k = first + 1; k < ((x + 1) * levels.length) / width - 1e-9; k++) level = Math.max(level ?? -999, levels[k] ?? -999);
        const shade = Math.min(255, Math.max(0, Math.round((255 * ((level ?? 0) - low)) / (high - low))));
        line.set(level === null || level === -999 ? [0, 0, 0, 0] : PALETTE[shade], 4 * x);
      }
      const [top, bottom] = [f1 + rowHz / 2, f1 - rowHz / 2].map((hz) => Math.round(plot.y(hz) - plot.frame.top));
      for (let y = Math.max(0, top); y < Math.min(height, Math.max(bottom, top + 1)); y++) image.data.set(line, y * line.length);
    }
    const picture = element("canvas", { width: image.width, height });
    picture.getContext("2d")?.putImageData(image, 0, 0);
    plot.pen.drawImage(picture, plot.frame.left, plot.frame.top, plot.frame.width, height);
    const right = plot.frame.left + width + 12;
    for (let y = 0; y < height; y++) {
      plot.pen.fillStyle = `rgb(${viridis(1 - y / height)})`;
      plot.pen.fillRect(right, plot.frame.top + y, 14, 1.5);
    }
    plot.text(high.toFixed(0), right + 20, plot.frame.top + 6, "left");
    plot.text("dBm", right + 20, plot.frame.top + height / 2, "left");
    plot.text(low.toFixed(0), right + 20, plot.frame.top + height - 6, "left");
  }
}

/** @param {HTMLCanvasElement} canvas @param {{ range: Range2, levels: Levels }} trace */
function drawTrace(canvas, { range, levels }) {
  const isZeroSpan = range[0] === range[1];
  /** @type {Axis} */
  const across = isZeroSpan ? { range: [0, levels.length], name: "Point" } : { range, name: "Frequency", unit: "Hz" };
  const plot = new Plot(canvas, across, { range: rangeOf(levels), name: "Level", unit: "dBm" }, 220);
  const [first, last] = across.range;
  /** @param {?number} level @param {number} k @returns {Range2[]} */
  const point = (level, k) => (level === null ? [] : [[first + ((last - first) * k) / (levels.length - 1), level]]);
  plot.line(levels.flatMap(point), COLORS[0], 1);
}

/** Against frequency if that is what changes, and else in their order. @param {HTMLCanvasElement} canvas @param {{ hz: number, dbm: number }[]} all */
function drawReadings(canvas, all) {
  const readings = all.slice(-SHOWN_READINGS);
  const isSweep = readings.length > 2 && readings.every((reading, k) => k === 0 || reading.hz > readings[k - 1].hz);
  /** @type {Range2[]} */
  const points = readings.map(({ hz, dbm }, k) => [isSweep ? hz : all.length - readings.length + k + 1, dbm]);
  const range = rangeOf(points.map(([x]) => x), 0.03);
  const across = isSweep ? { range, name: "Frequency", unit: "Hz" } : { range, name: "Reading", isCount: true };
  const plot = new Plot(canvas, across, { range: rangeOf(points.map(([, y]) => y)), name: "Level", unit: "dBm" }, 220);
  if (isSweep) plot.line(points, COLORS[0]);
  // Readings of one tone have one colour, though it drifts a little.
  const tones = readings.map(({ hz }) => hz.toPrecision(5));
  const different = isSweep ? [] : [...new Set(tones)];
  points.forEach((point, k) => plot.dots([point], COLORS[Math.max(0, different.indexOf(tones[k])) % COLORS.length]));
}
