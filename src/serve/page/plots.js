// Axes and curves on a canvas.
/* exported Plot, rangeOf, ALERT, COLORS */

/** @typedef {[number, number]} Range2 */
/** @typedef {{ range: Range2, name: string, unit?: ?string, isCount?: boolean }} Axis */

const INK = "#1e242c";
const ALERT = "#b81e2d";
const COLORS = ["#0072b2", "#d55e00", "#008c64", "#aa4499", "#c89600", "#332288"];

/** With a margin, as a share of the width. @param {(number | null)[]} values @returns {Range2} */
function rangeOf(values, margin = 0.06) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  const room = high > low ? margin * (high - low) : 1;
  return [low - room, high + room];
}

/** Round values within the range, with their labels and the axis's title. @param {Axis} axis @param {number} most */
function ticksOf({ range: [low, high], name, unit, isCount }, most) {
  const largest = Math.max(Math.abs(low), Math.abs(high));
  const prefix = unit === "Hz" ? Math.min(2, Math.max(0, Math.floor(Math.log10(largest) / 3))) : 0;
  const rough = Math.max((high - low) / most, isCount ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step / 1000 ** prefix) + 1e-9)));
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.min(most + 1, Math.floor(high / step) - first + 1) }, (_, k) => (first + k) * step);
  return {
    ticks: values.map((value) => ({ value, label: (value / 1000 ** prefix).toFixed(decimals) })),
    title: unit ? `${name}, ${["", "k", "M"][prefix]}${unit}` : name,
  };
}

class Plot {
  /** Clears the canvas and draws the axes. @param {HTMLCanvasElement} canvas @param {Axis} across @param {Axis} up */
  constructor(canvas, across, up, height = 260, rightMargin = 20) {
    const width = canvas.clientWidth || 600;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "13px system-ui, sans-serif";
    this.pen.textBaseline = "middle";
    const [xs, ys] = [ticksOf(across, Math.ceil(width / 110)), ticksOf(up, Math.ceil(height / 55))];
    const left = 34 + Math.max(20, ...ys.ticks.map((tick) => this.pen.measureText(tick.label).width));
    this.frame = { left, top: 10, width: width - left - rightMargin, height: height - 54 };
    this.ranges = [across.range, up.range];
    for (const { value, label } of xs.ticks) {
      this.line([[value, up.range[0]], [value, up.range[1]]], "#e6eaee", 1);
      this.text(label, this.x(value), height - 32);
    }
    for (const { value, label } of ys.ticks) {
      this.line([[across.range[0], value], [across.range[1], value]], "#e6eaee", 1);
      this.text(label, left - 6, this.y(value), "right");
    }
    this.text(xs.title, left + this.frame.width / 2, height - 10);
    this.pen.save();
    this.pen.rotate(-Math.PI / 2);
    this.text(ys.title, -10 - this.frame.height / 2, 9);
    this.pen.restore();
    this.pen.strokeStyle = "#98a4b1";
    this.pen.strokeRect(left, 10, this.frame.width, this.frame.height);
  }

  /** @param {number} value */
  x(value) {
    const [low, high] = this.ranges[0];
    return this.frame.left + ((value - low) / (high - low)) * this.frame.width;
  }

  /** @param {number} value */
  y(value) {
    const [low, high] = this.ranges[1];
    return this.frame.top + ((high - value) / (high - low)) * this.frame.height;
  }

  /** At a pixel. @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} align */
  text(text, x, y, align = "center", color = INK) {
    Object.assign(this.pen, { fillStyle: color, textAlign: align });
    this.pen.fillText(text, x, y);
  }

  /** @param {Range2[]} points @param {string} color @param {number[]} dashes */
  line(points, color, lineWidth = 1.5, dashes = []) {
    Object.assign(this.pen, { strokeStyle: color, lineWidth });
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    for (const [x, y] of points) this.pen.lineTo(this.x(x), this.y(y));
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  /** @param {Range2[]} points @param {string} color */
  dots(points, color, radius = 2.5) {
    this.pen.fillStyle = color;
    for (const [x, y] of points) {
      this.pen.beginPath();
      this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
      this.pen.fill();
    }
  }
}
