// Makes each diagram answer the pointer, and each row of its table highlight its line.
"use strict";

/**
 * @typedef {object} Hover
 * @property {{left: number, top: number, width: number, height: number}} frame
 * @property {number[][]} ranges the frequencies at the frame's edges: across, then up
 * @property {string} across
 * @property {number[]} f1
 * @property {number[]} columns
 * @property {string} levels little-endian 16-bit hundredths of a dB, in base64
 */

/** @type {(axis: number[], value: number) => number} */
const nearest = (axis, value) =>
  axis.reduce((best, at, index) => (Math.abs(at - value) < Math.abs(axis[best] - value) ? index : best), 0);

/** @type {(hz: number) => string} */
const megahertz = (hz) => `${Number((hz / 1e6).toFixed(6))} MHz`;

/** @type {(picture: HTMLElement, overlay: SVGSVGElement, readout: HTMLOutputElement) => void} */
const readOut = (picture, overlay, readout) => {
  /** @type {Hover} */
  const { frame, ranges, across, f1, columns, levels } = JSON.parse(picture.dataset.hover ?? "");
  const cells = new DataView(Uint8Array.from(atob(levels), (char) => char.charCodeAt(0)).buffer);
  overlay.addEventListener("mousemove", (event) => {
    const box = overlay.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    const scale = overlay.viewBox.baseVal.width / box.width;
    const shares = [(x * scale - frame.left) / frame.width, 1 - (y * scale - frame.top) / frame.height];
    readout.hidden = shares.some((share) => share < 0 || share > 1);
    const [column, row] = [columns, f1].map((axis, i) =>
      nearest(axis, ranges[i][0] + shares[i] * (ranges[i][1] - ranges[i][0])));
    const level = cells.getInt16(2 * (row * columns.length + column), true);
    const shown = level === -32768 ? "no reading" : `${(level / 100).toFixed(1)} dBm`;
    readout.textContent = `f1 ${megahertz(f1[row])}\n${across} ${megahertz(columns[column])}\n${shown}`;
    readout.style.left = `${shares[0] > 0.8 ? x - readout.offsetWidth - 14 : x + 14}px`;
    readout.style.top = `${y + 14}px`;
  });
  overlay.addEventListener("mouseleave", () => {
    readout.hidden = true;
  });
};

/** @type {(section: Element, picture: HTMLElement) => void} */
const highlight = (section, picture) => {
  for (const row of section.querySelectorAll("tr")) {
    const pick = () => {
      const line = row.classList.contains("picked") ? "" : row.dataset.line;
      for (const part of section.querySelectorAll("[data-line]")) {
        part.classList.toggle("picked", part.getAttribute("data-line") === line);
      }
      if (line && picture.getBoundingClientRect().bottom < picture.offsetHeight / 2) {
        picture.scrollIntoView({ behavior: "smooth", block: "nearest" });
      }
    };
    row.addEventListener("click", pick);
    row.addEventListener("keydown", (event) => {
      if (event.key === "Enter") pick();
    });
  }
};

for (const section of document.querySelectorAll("section")) {
  const picture = section.querySelector("[data-hover]");
  const [overlay, readout] = [section.querySelector("svg"), section.querySelector("output")];
  if (picture instanceof HTMLElement && overlay && readout) {
    readOut(picture, overlay, readout);
    highlight(section, picture);
  }
}
