// Draws the page from the data that scene.py has written into it.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const MOST_LABELS = 40; // on the map at a time
const MOST_SPOKES = 3000;
const EQUATOR_KM = 40030.2;
const INK = "#1c2430";
const state = { view: data.views ? data.views.length - 1 : 0, chosen: -1 };

// Plotly reads its texts as markup.
const plain = (text) => String(text).replace(/[&<>$]/g, (c) => `&#${c.charCodeAt(0)};`);
// Making a format takes far longer than using one.
const [WHOLE, SHORT] = [{ maximumFractionDigits: 0 }, { maximumSignificantDigits: 3 }].map((digits) => new Intl.NumberFormat("en", digits));
const number = (value) => (value >= 100 ? WHOLE : SHORT).format(value);
const measure = (value) => (value === null ? "unreachable" : `${number(value)} ${plain(data.unit ?? "")}`);
const withUnit = (name) => plain(data.unit ? `${name} (${data.unit})` : name);
const unpacked = (places) => ["x", "y"].map((axis, at) => places[axis].map((v) => v * data.step + data.origin[at]));
const color = (slot) => (slot < 0 ? INK : data.colors[slot % data.colors.length]);

function chart(id, traces, xTitle, yTitle, more = {}) {
  if (!byId(id)) return null;
  const layout = {
    margin: { l: 55, r: 10, t: 10, b: 45 },
    colorway: data.colors,
    font: { color: INK },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: xTitle }, rangemode: "tozero", automargin: true, ...more.xaxis },
    yaxis: { title: { text: yTitle }, rangemode: "tozero", automargin: true },
    barmode: "overlay",
    shapes: more.shapes,
  };
  return Plotly.react(id, traces, layout, { responsive: true, displayModeBar: false });
}

function mapTraces(view) {
  const [x, y] = unpacked(data.clients), [cx, cy] = unpacked(view.centers), { weight, name } = data.clients;
  const heaviest = Math.max(...weight), dot = Math.max(3, Math.min(9, 220 / Math.sqrt(x.length)));
  const even = weight.every((w) => w === heaviest), traces = [];
  if (data.density) {
    const colorscale = [[0, "rgba(0,0,0,0)"], [0.01, "rgba(80,95,115,.12)"], [1, "rgba(80,95,115,.8)"]];
    traces.push({ type: "heatmap", ...data.density, zmin: 0, zmax: 100, colorscale, showscale: false, hoverinfo: "skip" });
  }
  // One trace for each colour is several times as quick as a colour for each dot.
  const groups = new Map(), spokes = { x: [], y: [] };
  view.slots.forEach((slot, j) => {
    const faint = state.chosen >= 0 && slot !== state.chosen, out = view.cover !== null && !(view.trips[j] !== null && view.trips[j] <= view.cover);
    const key = `${faint ? "#c9ced6" : color(slot)} ${out ? "circle-open" : "circle"}`;
    groups.set(key, groups.get(key) ?? []).get(key).push(j);
    if (slot in cx && (slot === state.chosen || (state.chosen < 0 && x.length <= 300)) && spokes.x.length < 3 * MOST_SPOKES) {
      spokes.x.push(x[j], cx[slot], null);
      spokes.y.push(y[j], cy[slot], null);
    }
  });
  traces.push({ ...spokes, mode: "lines", line: { color: "rgba(90,100,115,.3)", width: 1 }, hoverinfo: "skip" });
  for (const [key, own] of groups) {
    const [shade, symbol] = key.split(" ");
    traces.push({
      name: "clients",
      x: own.map((j) => x[j]),
      y: own.map((j) => y[j]),
      mode: "markers",
      marker: { color: shade, symbol, opacity: 0.8, size: even ? dot : own.map((j) => 0.8 * dot + 20 * Math.sqrt(weight[j] / heaviest)), line: { width: symbol === "circle" ? 0 : 1 } },
      customdata: own.map((j) => view.slots[j]),
      hoverinfo: "text",
      text: own.map((j) => `<b>${plain(name[j])}</b><br>weight ${number(weight[j])}<br>${data.trip} ${measure(view.trips[j])} to ${plain(view.names[view.slots[j]] ?? "-")}`),
    });
  }
  if (view.closed) {
    const [ox, oy] = unpacked(view.closed);
    traces.push({ x: ox, y: oy, mode: "markers", marker: { symbol: "x", size: 11, color: "#566171" }, hoverinfo: "text", text: "in the baseline only" });
  }
  const { fixed, clients, load, used, capacity } = view.centers;
  const use = (at) => (used[at] === null ? "" : `<br>uses ${number(used[at])} of ${capacity[at] === null ? "no limit" : number(capacity[at])}`);
  traces.push({
    name: "centers",
    x: cx,
    y: cy,
    mode: "markers",
    marker: { symbol: fixed.map((f) => (f ? "square" : "diamond")), size: cx.length > 200 ? 7 : 14, color: cx.map((_, at) => color(at)), line: { color: INK, width: 2 } },
    customdata: cx.map((_, at) => at),
    hoverinfo: "text",
    text: view.names.map((own, at) => `<b>${plain(own)}</b>${fixed[at] ? " (fixed)" : ""}<br>serves ${number(clients[at])} clients, weight ${number(load[at])}${use(at)}`),
  });
  return traces;
}

// The names of the centers, then of the largest places, wherever they have room.
function labels(view, toPixel, width, height) {
  const [x, y] = unpacked(data.clients), [cx, cy] = unpacked(view.centers), { weight, name } = data.clients;
  const centers = cx.map((_, at) => at).sort((a, b) => view.centers.load[b] - view.centers.load[a]);
  const places = data.named ? x.map((_, j) => j).sort((a, b) => weight[b] - weight[a]) : [];
  const wanted = [...centers.map((at) => [cx[at], cy[at], view.names[at], true]), ...places.map((j) => [x[j], y[j], name[j], false])];
  const boxes = [], found = [], seen = new Set();
  for (const [px, py, whole, center] of wanted) {
    const text = whole.length > 24 ? `${whole.slice(0, 23)}\u2026` : whole, [left, top] = toPixel(px, py), half = 3.6 * text.length + 8;
    if (found.length >= (center ? MOST_LABELS : Math.min(MOST_LABELS, centers.length + 12))) break;
    if (seen.has(whole) || left < half || left > width - half || top < 30 || top > height) continue;
    if (boxes.some(([l, t, h]) => Math.abs(l - left) < h + half && Math.abs(t - top) < 22)) continue;
    boxes.push([left, top, half]);
    seen.add(whole);
    const label = Object.assign(document.createElement(center ? "b" : "span"), { textContent: text });
    Object.assign(label.style, { left: `${left}px`, top: `${top}px` });
    found.push(label);
  }
  return found;
}

function drawScale(perPixel, middle) {
  const scale = byId("scale"), globe = data.kind === "globe";
  const length = 110 * perPixel * (globe ? EQUATOR_KM / 360 / Math.cosh((middle * Math.PI) / 180) : 1);
  const power = 10 ** Math.floor(Math.log10(length)), round = [5, 2, 1].find((f) => f * power <= length) * power;
  scale.hidden = data.kind === "projected";
  scale.style.width = `${(110 * round) / length}px`;
  scale.textContent = `${number(round)} ${globe ? "km" : data.unit ?? ""}`;
}

function drawTiles([west, east], [south, north], toPixel, width) {
  const zoom = Math.max(0, Math.min(19, Math.round(Math.log2((360 * width) / (east - west) / 256))));
  const count = 2 ** zoom, side = 360 / count, images = [];
  for (let column = Math.floor((west + 180) / side); column * side - 180 < east && images.length < 150; column++) {
    for (let row = Math.max(0, Math.floor((180 - north) / side)); row < count && 180 - row * side > south; row++) {
      const image = new Image(), [left, top] = toPixel(column * side - 180, 180 - row * side), size = `${(side * width) / (east - west) + 0.5}px`;
      Object.assign(image.style, { left: `${left}px`, top: `${top}px`, width: size, height: size });
      image.alt = "";
      image.src = data.tiles.replace("{z}", zoom).replace("{x}", ((column % count) + count) % count).replace("{y}", row);
      images.push(image);
    }
  }
  byId("tiles").replaceChildren(...images);
}

// Whatever depends on the part of the map that is in view.
function follow(ranges) {
  const map = byId("map"), [xs, ys] = ranges, { clientWidth: width, clientHeight: height } = map;
  const toPixel = (x, y) => [((x - xs[0]) / (xs[1] - xs[0])) * width, ((ys[1] - y) / (ys[1] - ys[0])) * height];
  drawScale((xs[1] - xs[0]) / width, (ys[0] + ys[1]) / 2);
  if (data.tiles) drawTiles(xs, ys, toPixel, width);
  byId("labels").replaceChildren(...labels(data.views[state.view], toPixel, width, height));
}
const inView = () => ["xaxis", "yaxis"].map((axis) => byId("map").layout[axis].range);

async function drawMap() {
  const view = data.views[state.view], clear = "rgba(0,0,0,0)";
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: { visible: false },
    yaxis: { visible: false, scaleanchor: "x" },
    paper_bgcolor: clear,
    plot_bgcolor: clear,
    showlegend: false,
    dragmode: "pan",
    hovermode: "closest",
    uirevision: "kept",
    modebar: { bgcolor: "rgba(255,255,255,.85)", color: "#465060", activecolor: INK },
  };
  const buttons = [["zoomIn2d", "zoomOut2d", "autoScale2d"]];
  await Plotly.react("map", mapTraces(view), layout, { responsive: true, scrollZoom: true, displaylogo: false, displayModeBar: true, modeBarButtons: buttons });
  follow(inView());
  const note = data.kind === "projected" ? " This is a projection, so lengths on it are not true." : "";
  const marks = `Diamonds are centers${view.cover === null ? "" : ", and hollow dots are not covered"}${view.closed ? "; crosses are sites that close" : ""}.`;
  byId("hint").textContent = state.chosen < 0 ? `${marks} Choose a center to see whom it serves.${note}` : `Served by ${view.names[state.chosen]}. Choose it again to see all.`;
  for (const row of document.querySelectorAll(".centers tbody tr")) row.classList.toggle("chosen", +row.dataset.row === state.chosen);
}

function choose(slot) {
  state.chosen = slot === state.chosen || !(slot in data.views[state.view].names) ? -1 : slot;
  return drawMap();
}

function show(at) {
  const view = data.views[(state.view = at)], { used, capacity } = view.centers;
  state.chosen = -1;
  for (const section of document.querySelectorAll("[data-view]")) section.hidden = +section.dataset.view !== at;
  const dashes = ["solid", "dash", "dot", "dashdot"], percents = data.shares.map((share) => 100 * share);
  const curves = Object.entries(view.curves).map(([name, x], line) => ({ name, x, y: percents, mode: "lines", line: { shape: "hv", dash: dashes[line % 4] } }));
  const radius = view.cover === null ? [] : [{ type: "line", x0: view.cover, x1: view.cover, y0: 0, y1: 100, line: { color: INK, width: 1, dash: "dot" } }];
  const slots = used.map((_, slot) => slot), hovertext = view.names.map(plain);
  const bars = [
    { type: "bar", name: "capacity", x: slots, y: capacity, hovertext, marker: { color: "#d5dae1" } },
    { type: "bar", name: "used", x: slots, y: used, hovertext, width: 0.5, marker: { color: color(0) } },
  ];
  const ticks = slots.length <= MOST_LABELS ? { tickvals: slots, ticktext: view.names.map((name) => plain(name.slice(0, 16))) } : { showticklabels: false };
  return Promise.all([drawMap(), chart("curve", curves, withUnit(data.trip), "% of the weight", { shapes: radius }), chart("use", bars, "", "load", { xaxis: ticks })]);
}

function drawSweep() {
  const ks = [...new Set(data.views.map((view) => view.k))], norms = [...new Set(data.views.map((view) => view.norm))];
  const slider = Object.assign(byId("k"), { max: ks.length - 1, value: ks.length - 1 }), menu = byId("norm"), covering = data.views[0].cover !== null;
  menu.append(...norms.map((norm) => new Option(norm, norm, false, norm === data.views[state.view].norm)));
  byId("k-shown").value = ks.at(-1);
  slider.oninput = menu.onchange = () => {
    const at = data.views.findIndex((view) => view.k === ks[slider.value] && view.norm === menu.value);
    byId("k-shown").value = ks[slider.value];
    if (at >= 0) show(at);
  };
  const lines = (x, y) =>
    norms.map((norm, at) => {
      const own = data.views.filter((view) => view.norm === norm), text = own.map((view) => `k = ${view.k}`);
      return { name: plain(norm), x: own.map(x), y: own.map(y), hovertext: text, mode: "lines+markers", marker: { symbol: at, size: 8 } };
    });
  const whole = { xaxis: { rangemode: "normal", dtick: ks.at(-1) - ks[0] < 12 ? 1 : undefined } }, mean = withUnit(`mean ${data.trip}`);
  return [
    chart("by-k", lines((v) => v.k, (v) => (covering ? 100 * v.covered : v.access.mean)), "centers", covering ? "% covered" : mean, whole),
    chart("trade", lines((v) => v.access.mean, (v) => v.access.max), mean, withUnit(`longest ${data.trip}`), { xaxis: { rangemode: "normal" } }),
  ];
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0], sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const value = (row) => (Number.isNaN(parseFloat(text(row))) ? Number.MAX_VALUE : parseFloat(text(row).replaceAll(",", "")));
  const order = heading.classList.contains("right") ? (a, b) => value(a) - value(b) : (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort((a, b) => sign * order(a, b)));
}

async function start() {
  document.addEventListener("click", ({ target }) => {
    if (target.closest("th")) sortBy(target.closest("th"));
    else if (target.closest(".centers tbody tr")) choose(+target.closest("tr").dataset.row).then(() => byId("frame").scrollIntoView({ block: "nearest" }));
  });
  if (data.runs) {
    const { seconds, gap, name } = data.runs;
    await chart("runs", [{ x: seconds, y: gap.map((g) => g && 100 * g), hovertext: name.map(plain), mode: "markers" }], "seconds", "certified gap, %");
  } else {
    await Promise.all([show(state.view), ...(data.views.length > 1 ? drawSweep() : [])]);
    const map = byId("map"), range = (change, axis, at) => [0, 1].map((end) => change[`${axis}.range[${end}]`] ?? inView()[at][end]);
    map.on("plotly_click", ({ points }) => choose(points[0].customdata));
    map.on("plotly_relayout", () => follow(inView()));
    map.on("plotly_relayouting", (change) => follow([range(change, "xaxis", 0), range(change, "yaxis", 1)]));
  }
  document.body.dataset.ready = performance.now();
}
start();
