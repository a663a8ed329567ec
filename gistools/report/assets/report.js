// The report's maps. Coordinates are metres east and south of the frame's north-west corner.
// Users' text only ever reaches the page through textContent and fillText.
"use strict";
const data = JSON.parse(document.getElementById("map-data").textContent);
const figure = (value, digits = 0) => value.toLocaleString(data.locale, { maximumFractionDigits: digits });
const phrase = (key, fields) => data.words[key].replace(/\{(\w+)\}/g, (_, name) => fields[name]);
const density = () => Math.max(devicePixelRatio, 2); // sharp on paper too
const euros = (value) => phrase("euros", { amount: figure(value) });

// A line is its first point, then the steps from each point to the next.
function toPath(lines) {
  const path = new Path2D();
  for (const steps of lines) {
    let [x, y] = steps;
    path.moveTo(x, y);
    for (let i = 2; i < steps.length; i += 2) path.lineTo((x += steps[i]), (y += steps[i + 1]));
  }
  return path;
}

const { sites, areas } = data;
const rivers = data.rivers.map((river) => ({ ...river, path: toPath(river.lines) }));
const outlines = areas ? areas.rings.map(toPath) : [];
const relief = new Image();

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Stamping one picture is much faster than tracing thousands of circles.
function dot(colour, radius) {
  const size = 2 * Math.ceil(1.2 * radius);
  const context = Object.assign(document.createElement("canvas"), { width: size, height: size }).getContext("2d");
  Object.assign(context, { fillStyle: colour, strokeStyle: "#1b243388", lineWidth: radius / 5 });
  context.arc(size / 2, size / 2, radius, 0, 2 * Math.PI);
  context.fill();
  context.stroke();
  return context.canvas;
}

class RiskMap {
  constructor(root) {
    this.root = root;
    this.peril = data.perils[root.dataset.peril];
    this.canvas = root.querySelector("canvas");
    this.context = this.canvas.getContext("2d");
    this.tip = root.querySelector(".tip");
    this.canvas.style.aspectRatio = `${data.width} / ${data.height}`;
    // The worst are drawn last, and unknown sites just above the mildest class.
    const rank = this.peril.score.map((score, i) => (score === null ? 0.5 : this.peril.class[i] + score / 250));
    this.order = rank.map((_, i) => i).sort((a, b) => rank[a] - rank[b] || b - a);
    this.view = { x: data.width / 2, y: data.height / 2, zoom: 1 };
    this.hazard = (this.peril.hazard ?? []).map(({ image, box }) => ({
      box,
      image: Object.assign(new Image(), { onload: () => this.redraw(), src: image }),
    }));
    this.listen();
    this.show("sites");
  }

  get scale() {
    return (this.view.zoom * this.canvas.clientWidth) / data.width;
  }

  toScreen(x, y) {
    const { clientWidth, clientHeight } = this.canvas;
    return [(x - this.view.x) * this.scale + clientWidth / 2, (y - this.view.y) * this.scale + clientHeight / 2];
  }

  toGround(event) {
    const { clientWidth, clientHeight } = this.canvas;
    return [
      this.view.x + (event.offsetX - clientWidth / 2) / this.scale,
      this.view.y + (event.offsetY - clientHeight / 2) / this.scale,
    ];
  }

  moveTo(x, y, zoom) {
    const within = (value, size) => Math.min(Math.max(value, size / 2 / zoom), size - size / 2 / zoom);
    this.view = { x: within(x, data.width), y: within(y, data.height), zoom };
    this.tip.hidden = true;
    this.redraw();
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => this.draw());
  }

  zoomBy(factor, [x, y] = [this.view.x, this.view.y]) {
    const zoom = Math.min(Math.max(this.view.zoom * factor, 1), Math.max(data.width / 400, 1));
    const kept = this.view.zoom / zoom;
    this.moveTo(x + (this.view.x - x) * kept, y + (this.view.y - y) * kept, zoom);
  }

  goTo([x, y, side]) {
    this.marked = { x, y, side };
    this.show("sites");
    this.moveTo(x, y, Math.max(data.width / Math.max(4000, 40 * sites.cell), 1));
    this.root.scrollIntoView({ block: "center" });
  }

  show(mode) {
    this.mode = mode;
    for (const button of this.root.querySelectorAll("[data-mode]")) {
      button.setAttribute("aria-pressed", button.dataset.mode === mode);
    }
    const { title, colours, labels } = this.peril.legends[mode];
    const keys = labels.map((label, i) => {
      const [key, swatch] = [element("span", label), element("i", "", "swatch")];
      swatch.style.background = colours[i];
      key.prepend(swatch);
      return key;
    });
    this.root.querySelector(".legend").replaceChildren(element("b", title), ...keys);
    this.redraw();
  }

  listen() {
    const on = (target, type, action) => target.addEventListener(type, action, { passive: false });
    const { canvas } = this;
    for (const button of this.root.querySelectorAll("button")) {
      const { mode, zoom } = button.dataset;
      on(button, "click", () => (mode ? this.show(mode) : this.zoomBy(Number(zoom))));
    }
    for (const row of this.root.closest("section").querySelectorAll("[data-at]")) {
      on(row, "click", () => this.goTo(JSON.parse(row.dataset.at)));
      on(row, "keydown", (event) => event.key === "Enter" && row.click());
    }
    // The wheel scrolls the page until the reader has clicked the map.
    on(canvas, "wheel", (event) => {
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.3 : 1 / 1.3, this.toGround(event));
    });
    on(canvas, "dblclick", (event) => this.zoomBy(2, this.toGround(event)));
    on(canvas, "pointerdown", (event) => {
      this.held = this.toGround(event);
      canvas.setPointerCapture(event.pointerId);
      this.hover(event);
    });
    on(canvas, "lostpointercapture", () => (this.held = null));
    on(canvas, "pointerleave", (event) => (this.tip.hidden ||= event.pointerType === "mouse"));
    on(canvas, "pointermove", (event) => {
      if (!this.held) return this.hover(event);
      const [x, y] = this.toGround(event);
      this.moveTo(this.view.x + this.held[0] - x, this.view.y + this.held[1] - y, this.view.zoom);
    });
    new ResizeObserver(() => this.redraw()).observe(this.root);
  }

  draw() {
    this.pending = null;
    const { canvas, context, scale } = this;
    if (!scale) return;
    canvas.width = canvas.clientWidth * density();
    canvas.height = canvas.clientHeight * density();
    context.scale(density(), density());
    context.fillStyle = sites.cell ? "#e4e2dd" : "#fbfaf7";
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.save();
    context.translate(...this.toScreen(0, 0));
    context.scale(scale, scale);
    this.drawGround();
    context.restore();
    if (this.mode === "sites") this.drawSites();
    this.drawNames();
    if (this.marked) this.drawMark();
    this.drawScaleBar();
  }

  drawGround() {
    const { context, scale } = this;
    const stroke = (path, colour, width) => {
      Object.assign(context, { strokeStyle: colour, lineWidth: width / scale, lineJoin: "round", lineCap: "round" });
      context.stroke(path);
    };
    const { colours, classes } = this.peril.legends[this.mode];
    if (!classes) {
      this.drawHazard();
    } else {
      outlines.forEach((path, i) => {
        context.fillStyle = colours.at(classes[i]);
        context.fill(path, "evenodd");
      });
    }
    if (relief.naturalWidth) {
      Object.assign(context, { globalCompositeOperation: "multiply", globalAlpha: this.mode === "sites" ? 0.32 : 0.14 });
      context.drawImage(relief, ...data.relief.box);
      Object.assign(context, { globalCompositeOperation: "source-over", globalAlpha: 1 });
    }
    const bolder = Math.min(this.view.zoom ** 0.4, 3);
    for (const path of outlines) stroke(path, data.outline + (this.mode === "sites" ? "55" : "aa"), 0.6 * bolder);
    for (const river of rivers) stroke(river.path, river.colour, 3 * river.width * bolder);
  }

  drawHazard() {
    const { context } = this;
    if (!this.hazard.length) return;
    const ground = context.fillStyle;
    context.fillStyle = this.peril.legends.hazard.colours.at(-1) + "55";
    context.fillRect(0, 0, data.width, data.height);
    context.imageSmoothingEnabled = false;
    for (const { image, box } of this.hazard) if (image.naturalWidth) context.drawImage(image, ...box);
    // Veiled under the sites, which have the same colours.
    const veil = this.mode !== "sites" ? 0 : sites.cell ? 0.8 : 0.58;
    Object.assign(context, { imageSmoothingEnabled: true, fillStyle: ground, globalAlpha: veil });
    context.fillRect(0, 0, data.width, data.height);
    context.globalAlpha = 1;
  }

  drawSites() {
    const { context, scale, peril } = this;
    const { clientWidth, clientHeight } = this.canvas;
    const [left, top] = this.toScreen(0, 0);
    const usual = Math.min(Math.max(18 / sites.x.length ** 0.22, 1.9), 6) * Math.min(clientWidth / 900, 1) ** 0.5;
    const radius = sites.cell ? (sites.cell * scale) / 2 + 0.25 : Math.min(usual * this.view.zoom ** 0.35, 7);
    // Of the sites on one pixel, only the top one can be seen.
    const visible = new Map();
    for (const i of this.order) {
      const [x, y] = [left + sites.x[i] * scale, top + sites.y[i] * scale];
      if (x < -radius || y < -radius || x > clientWidth + radius || y > clientHeight + radius) continue;
      const pixel = Math.round(y) * 16384 + Math.round(x);
      visible.delete(pixel);
      visible.set(pixel, [x, y, peril.class[i]]);
    }
    const { colours } = peril.legends.sites;
    const dots = sites.cell ? null : colours.map((colour) => dot(colour, radius * density()));
    const snap = (at) => Math.round(at * density()) / density();
    const half = dots ? dots[0].width / density() / 2 : radius;
    for (const [x, y, rank] of visible.values()) {
      if (dots) {
        context.drawImage(dots.at(rank), snap(x - half), snap(y - half), 2 * half, 2 * half);
      } else {
        context.fillStyle = colours.at(rank);
        context.fillRect(x - half, y - half, 2 * half, 2 * half);
      }
    }
  }

  write(text, x, y, textAlign) {
    const font = "600 11.5px system-ui, Arial, sans-serif";
    Object.assign(this.context, { font, textAlign, fillStyle: "#1b2433", strokeStyle: "#ffffffe0", lineWidth: 3, lineJoin: "round" });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  drawNames() {
    const { clientWidth, clientHeight } = this.canvas;
    const taken = [];
    for (const [name, ...place] of data.places) {
      const [x, y] = this.toScreen(...place);
      const half = 3.5 * name.length + 16;
      const inside = x > half && x < clientWidth - half && y > 30 && y < clientHeight - 20;
      if (!inside || taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 34)) continue;
      this.write(name, x, this.mode === "sites" ? y - 14 : y, "center");
      if (taken.push({ x, y, half }) >= clientWidth / 75) break;
    }
  }

  drawMark() {
    const [x, y] = this.toScreen(this.marked.x, this.marked.y);
    const side = Math.max(this.marked.side * this.scale, 22);
    Object.assign(this.context, { strokeStyle: "#000", lineWidth: 2 });
    this.context.strokeRect(x - side / 2, y - side / 2, side, side);
  }

  drawScaleBar() {
    const room = Math.min(170, this.canvas.clientWidth / 4) / this.scale;
    const length = [5, 2, 1].map((step) => step * 10 ** Math.floor(Math.log10(room))).find((metres) => metres <= room);
    const bottom = this.canvas.clientHeight - 14;
    const label = length < 1000 ? `${figure(length)} m` : `${figure(length / 1000)} km`;
    this.write(label, 20 + length * this.scale, bottom + 2, "left");
    this.context.fillRect(14, bottom - 4, length * this.scale, 4);
    this.write("↑ N", 14, 24, "left");
  }

  hover(event) {
    const [x, y] = this.toGround(event);
    const lines = (this.mode === "sites" && this.describeSite(x, y)) || this.describeArea(x, y);
    this.tip.hidden = !lines;
    if (!lines) return;
    this.tip.replaceChildren(...lines.filter(Boolean).map((line) => element("div", line, line[0] === "⚑" ? "flag" : "")));
    const beside = (at, size, room) => `${Math.max(at + 14 + size > room ? at - 14 - size : at + 14, 0)}px`;
    this.tip.style.left = beside(event.offsetX, this.tip.offsetWidth, this.canvas.clientWidth);
    this.tip.style.top = beside(event.offsetY, this.tip.offsetHeight, this.canvas.clientHeight);
  }

  amounts(value, aal) {
    return [
      value != null && phrase("tip_value", { amount: euros(value) }),
      aal != null && phrase("tip_aal", { amount: euros(aal) }),
    ];
  }

  describeSite(x, y) {
    const { peril } = this;
    let [found, nearest, stacked] = [-1, Math.max(8 / this.scale, sites.cell * 0.71), 0];
    for (const i of this.order) {
      const distance = Math.hypot(sites.x[i] - x, sites.y[i] - y);
      if (distance <= nearest) [found, stacked, nearest] = [i, distance === nearest ? stacked + 1 : 0, distance];
    }
    if (found < 0) return null;
    const text = (column) => column.texts[column.codes[found]];
    const score = peril.score[found];
    const label = peril.names.at(peril.class[found]);
    const verdict = score === null ? data.words.not_scored : phrase(sites.cell ? "tip_mean" : "tip_score", { score: figure(score, 2), label });
    const amounts = this.amounts(sites.value?.[found], peril.aal?.[found]);
    if (sites.cell) {
      const highest = score !== null && phrase("tip_highest", { score: figure(peril.highest[found], 2) });
      return [phrase("tip_sites", { count: figure(sites.count[found]) }), verdict, highest, ...amounts];
    }
    const name = text(sites.name) || phrase("row", { number: figure(sites.row[found]) });
    const others = stacked && phrase("tip_stacked", { count: figure(stacked) });
    const flags = text(sites.flags).split(" ").map((i) => sites.meanings[i] && `⚑ ${sites.meanings[i]}`);
    return [name, text(sites.commune), verdict, ...amounts, text(peril.drivers), others, ...flags];
  }

  describeArea(x, y) {
    this.context.resetTransform();
    const i = outlines.findIndex((path) => this.context.isPointInPath(path, x, y, "evenodd"));
    if (i < 0) return null;
    const { score, aal } = this.peril.areas;
    const label = this.peril.names.at(this.peril.legends.score.classes[i]);
    const mean = score[i] !== null && phrase("tip_mean", { score: figure(score[i], 1), label });
    const count = phrase("tip_sites", { count: figure(areas.count[i]) });
    return [areas.names[i], count, mean, ...this.amounts(areas.value?.[i], aal?.[i])];
  }
}

const maps = [...document.querySelectorAll(".map")].map((root) => new RiskMap(root));
relief.onload = () => maps.forEach((map) => map.redraw());
addEventListener("beforeprint", () => maps.forEach((map) => map.draw()));
if (data.relief) relief.src = data.relief.image;
