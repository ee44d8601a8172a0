// A map that zooms, pans and names what is under the pointer. What it shows comes as layers: each has a label
// and a style, and either `edges` or `spans` (pairs of places) to draw as lines, or `places` to mark with a shape
// and perhaps `names`. A layer can instead have numbered `badges`, and `targets` that a click follows.

const MAP_WIDTH = 800;
const MAP_MARGIN = 30;
const MOST_BUSES_NAMED = 80;
const POINTER_REACH = 14;
const MOST_DRAWN_EXACTLY = 2000; // of one layer; beyond it, what would not show is left out
const MOST_ZOOM = 5000;
const BADGE_RADIUS = 9;
const FEET_PER_MILE = 5280;

class FeederMap {
  constructor(container, description, options = {}) {
    const [width, height] = ["x", "y"].map((axis) => greatest(DATA.buses.map((bus) => bus[axis])));
    const inner = MAP_WIDTH - 2 * MAP_MARGIN;
    const tallest = DATA.buses.length > MOST_BUSES_NAMED ? 560 : 420;
    this.height = options.height ?? Math.max(340, Math.min(tallest, (inner * height) / (width || 1) + 2 * MAP_MARGIN));
    const scale = Math.min(inner / (width || 1), (this.height - 2 * MAP_MARGIN) / (height || 1));
    this.home = { x: width / 2, y: height / 2, scale };
    this.view = { ...this.home };
    Object.assign(this, { layers: [], badges: [], ringed: [], wheelZooms: options.wheelZooms });
    container.feederMap = this;
    this.canvas = svg("svg", {
      viewBox: `0 0 ${MAP_WIDTH} ${this.height}`,
      role: "img",
      "aria-label": description,
    });
    this.tip = html("div", { class: "tip", hidden: "" });
    this.legend = legend([]);
    container.append(this.canvas, this.zoomButtons(), this.tip, this.legend);
    this.listen();
  }

  // `describeBus` and `describeEdge` give the lines of text for a position in DATA.buses or DATA.edges.
  show(layers, describeBus, describeEdge) {
    this.layers = layers.filter((layer) => (layer.edges ?? layer.spans ?? layer.places ?? layer.targets).length);
    Object.assign(this, { describeBus, describeEdge });
    this.legend.replaceChildren(...legend(this.layers.filter((layer) => layer.label)).children);
    this.draw();
  }

  onScreen({ x, y }) {
    const view = this.view;
    return [MAP_WIDTH / 2 + (x - view.x) * view.scale, this.height / 2 - (y - view.y) * view.scale];
  }

  inView([x, y]) {
    return x > 0 && x < MAP_WIDTH && y > 0 && y < this.height;
  }

  draw() {
    this.points = DATA.buses.map((bus) => this.onScreen(bus));
    const visible = [...this.points.keys()].filter((bus) => this.inView(this.points[bus]));
    const weight = visible.length > 600 ? 0.6 : 1;
    const onScreen = (places) => places.map((place) => this.onScreen(place));
    const lines = ({ style, edges, spans }) =>
      linesPath(style, this.linesThatShow(edges?.map((edge) => this.ends(edge)) ?? spans.map(onScreen)));
    const markers = ({ style, places, shape, radius }) =>
      markersPath(style, shape, radius * (places.length > 25 ? weight : 1), this.pointsThatShow(onScreen(places)));
    this.canvas.style.setProperty("--weight", weight);
    const named = visible.length <= MOST_BUSES_NAMED ? visible : [];
    this.taken = [];
    const placeNames = this.placeNames();
    this.keepClear(this.layers.filter((layer) => layer.names).flatMap((layer) => onScreen(layer.places)));
    const badges = this.placeBadges();
    const ring = markersPath("ring", "circle", 16, onScreen(this.ringed));
    this.canvas.replaceChildren(
      ...this.layers.filter((layer) => layer.edges ?? layer.spans).map(lines),
      markersPath(
        "bus",
        "circle",
        2,
        named.map((bus) => this.points[bus]),
      ),
      ...named.flatMap((bus) => this.label(DATA.buses[bus].name, this.points[bus], [[7, -9]])),
      ...this.layers.filter((layer) => layer.places).map(markers),
      filled(ring, { style: "stroke: var(--red); stroke-width: 3" }, []),
      ...placeNames,
      ...badges,
      ...this.scaleBar(),
    );
  }

  // Ends snap to whole units, so the lines that shrink to nothing leave no gap.
  linesThatShow(lines) {
    if (lines.length <= MOST_DRAWN_EXACTLY) return lines;
    const [shown, round] = [[], Math.round];
    for (const [[x0, y0], [x1, y1]] of lines) {
      const isOutside =
        Math.max(x0, x1) < 0 || Math.min(x0, x1) > MAP_WIDTH || Math.max(y0, y1) < 0 || Math.min(y0, y1) > this.height;
      if (isOutside || (round(x0) === round(x1) && round(y0) === round(y1))) continue;
      shown.push([
        [round(x0), round(y0)],
        [round(x1), round(y1)],
      ]);
    }
    return shown;
  }

  pointsThatShow(points) {
    if (points.length <= MOST_DRAWN_EXACTLY) return points;
    const cell = ([x, y]) => (y >> 2) * MAP_WIDTH + (x >> 2);
    return [...new Map(points.filter((point) => this.inView(point)).map((point) => [cell(point), point])).values()];
  }

  ends(edge) {
    return [this.points[DATA.edges[edge].from], this.points[DATA.edges[edge].to]];
  }

  // Takes the first of `boxes` that overlaps no earlier name or number.
  claim(boxes) {
    const overlap = (a, b) =>
      Math.abs(a.y - b.y) < (a.height + b.height) / 2 && a.x < b.x + b.width && b.x < a.x + a.width;
    const free = boxes.find((box) => !this.taken.some((other) => overlap(box, other)));
    if (free) this.taken.push(free);
    return free;
  }

  keepClear(points) {
    const shown = points.filter((point) => this.inView(point)).slice(0, MOST_BUSES_NAMED);
    this.taken.push(...shown.map(([x, y]) => ({ x: x - 7, y, width: 14, height: 14 })));
  }

  // A name with no room at any of its offsets is left out; zooming in brings it back.
  label(name, [x, y], offsets, style = "") {
    const width = 6.4 * name.length + 2;
    const left = (dx) => Math.max(0, Math.min(dx < 0 ? x + dx - width : x + dx, MAP_WIDTH - width));
    const box = this.claim(offsets.map(([dx, dy]) => ({ x: left(dx), y: y + dy - 4, width, height: 12 })));
    return box ? [svg("text", { x: box.x, y: box.y + 4, style }, name)] : [];
  }

  placeNames() {
    const named = this.layers
      .flatMap(({ names = [], places }) => names.map((name, k) => [name, this.onScreen(places[k])]))
      .filter(([name, point]) => name && this.inView(point));
    const offsets = [-9, 18].flatMap((dy) => [9, -9].map((dx) => [dx, dy]));
    const style = "fill: var(--ink); font-weight: 600";
    return named.slice(0, MOST_BUSES_NAMED).flatMap(([name, point]) => this.label(name, point, offsets, style));
  }

  // Each number stands at the nearest free spot on a spiral, with a thread to its place.
  placeBadges() {
    const size = 2 * BADGE_RADIUS + 2;
    const spots = ([x, y]) =>
      Array.from({ length: 90 }, (_, k) => [20 + 1.1 * k, 2.4 * k - 2.2])
        .map(([reach, turn]) => [x + reach * Math.cos(turn), y + reach * Math.sin(turn)])
        .filter(([x, y]) => this.inView([x - size / 2, y - size / 2]) && this.inView([x + size / 2, y + size / 2]))
        .map(([x, y]) => ({ x: x - size / 2, y, width: size, height: size }));
    this.badges = this.layers
      .flatMap((layer) => layer.badges ?? [])
      .map((badge) => ({ ...badge, point: this.onScreen(badge.place) }))
      .filter(({ point }) => this.inView(point))
      .map((badge) => {
        const box = this.claim(spots(badge.point));
        return { ...badge, centre: box ? [box.x + size / 2, box.y] : badge.point };
      });
    const threads = linesPath(
      "thread",
      this.badges.map(({ point, centre }) => [point, centre]),
    );
    const style = "fill: #fff; stroke: none; font-weight: 600; text-anchor: middle";
    return [
      filled(threads, { style: "stroke: var(--ink); stroke-width: 0.8" }, []),
      ...this.badges.map(({ number, centre: [x, y] }) =>
        svg(
          "g",
          { class: "project-marker", style: "cursor: pointer" },
          svg("circle", { cx: x, cy: y, r: BADGE_RADIUS, style: "fill: var(--ink); stroke: #fff" }),
          svg("text", { x, y: y + 4, style }, String(number)),
        ),
      ),
    ];
  }

  // The longest round distance that fits in a fifth of the map.
  scaleBar() {
    if (!DATA.milesPerUnit) return [];
    const roomMiles = (MAP_WIDTH / 5 / this.view.scale) * DATA.milesPerUnit;
    const room = roomMiles < 0.5 ? roomMiles * FEET_PER_MILE : roomMiles;
    const power = 10 ** Math.floor(Math.log10(room));
    const length = power * ([5, 2].find((step) => step * power <= room) ?? 1);
    const unit = roomMiles < 0.5 ? "ft" : length === 1 ? "mile" : "miles";
    const [x, y] = [12, this.height - 8];
    const d = `M${x} ${y - 5}v5h${((MAP_WIDTH / 5) * length) / room}v-5`;
    return [
      svg(
        "g",
        { class: "scale-bar" },
        svg("path", { d, style: "stroke: var(--ink); stroke-width: 1.2" }),
        svg("text", { x: x + 5, y: y - 5 }, `${formatted(length, 2)} ${unit}`),
      ),
    ];
  }

  // Centres on some places, with enough around them to tell where they are.
  fit(places) {
    const [xs, ys] = ["x", "y"].map((axis) => places.map((place) => place[axis]));
    const [width, height] = [greatest(xs) - least(xs), greatest(ys) - least(ys)];
    const closest = this.home.scale * Math.max(3, Math.sqrt(DATA.buses.length) / 5);
    const scale = Math.min(closest, (0.8 * MAP_WIDTH) / width, (0.8 * this.height) / height);
    this.view = { x: least(xs) + width / 2, y: least(ys) + height / 2, scale: Math.max(this.home.scale, scale) };
    this.draw();
  }

  zoomButtons() {
    const button = (text, title, action) =>
      Object.assign(html("button", { type: "button", title }, text), { onclick: action });
    const reset = () => {
      Object.assign(this, { view: { ...this.home }, ringed: [] });
      this.draw();
    };
    return html(
      "div",
      { class: "zoom" },
      button("+", "Zoom in (or double-click, or Ctrl and the wheel)", () => this.zoom(1.6)),
      button("−", "Zoom out", () => this.zoom(1 / 1.6)),
      button("Fit", "Show the whole feeder", reset),
    );
  }

  zoom(factor, [x, y] = [MAP_WIDTH / 2, this.height / 2]) {
    const scale = Math.max(this.home.scale, Math.min(this.home.scale * MOST_ZOOM, this.view.scale * factor));
    const shift = 1 / this.view.scale - 1 / scale;
    this.view = {
      x: this.view.x + (x - MAP_WIDTH / 2) * shift,
      y: this.view.y - (y - this.height / 2) * shift,
      scale,
    };
    this.draw();
  }

  pointer(event) {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      this.canvas.getScreenCTM().inverse(),
    );
    return [point.x, point.y];
  }

  listen() {
    let [held, pressed] = [null, null];
    this.canvas.onpointerdown = (event) => {
      held = pressed = this.pointer(event);
      this.canvas.setPointerCapture(event.pointerId);
    };
    this.canvas.onclick = (event) => {
      const point = this.pointer(event);
      const wasDrag = pressed && Math.hypot(point[0] - pressed[0], point[1] - pressed[1]) > 4;
      if (!wasDrag) this.onClick(point);
    };
    this.canvas.onlostpointercapture = () => (held = null);
    this.canvas.onpointerleave = () => (this.tip.hidden = true);
    this.canvas.ondblclick = (event) => this.zoom(2, this.pointer(event));
    this.canvas.onpointermove = (event) => {
      const point = this.pointer(event);
      if (!held) return this.showTip(point);
      this.view.x -= (point[0] - held[0]) / this.view.scale;
      this.view.y += (point[1] - held[1]) / this.view.scale;
      held = point;
      this.tip.hidden = true;
      this.draw();
    };
    this.canvas.onwheel = (event) => {
      if (!event.ctrlKey && !this.wheelZooms) return; // the wheel alone scrolls the page
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, this.pointer(event));
    };
  }

  onClick(point) {
    const link = this.linkAt(point);
    if (link) location.hash = link;
  }

  // That of a number under the pointer, or else of the nearest target. A marker covers the line that it is on.
  linkAt(point) {
    const isUnder = ({ centre }) => Math.hypot(centre[0] - point[0], centre[1] - point[1]) <= BADGE_RADIUS;
    const targets = this.layers.flatMap((layer) => layer.targets ?? []);
    const gaps = targets.map(({ span }) => this.distanceTo(point, span) - (span[0] === span[1] ? 6 : 0));
    const nearest = least(gaps) < POINTER_REACH / 2 ? targets[gaps.indexOf(least(gaps))] : null;
    return (this.badges.findLast(isUnder) ?? nearest)?.link;
  }

  distanceTo(point, [from, to]) {
    return distanceToSegment(point, this.onScreen(from), this.onScreen(to));
  }

  showTip(point) {
    this.canvas.style.cursor = this.linkAt(point) ? "pointer" : "";
    const lines = this.layers.length ? this.describe(point) : [];
    this.tip.hidden = !lines.length;
    this.tip.textContent = lines.join("\n");
    const pixels = this.canvas.clientWidth / MAP_WIDTH;
    const left = point[0] * pixels + (point[0] > MAP_WIDTH / 2 ? -this.tip.offsetWidth - 12 : 12);
    Object.assign(this.tip.style, { left: `${left}px`, top: `${point[1] * pixels + 12}px` });
  }

  describe(point) {
    const { buses, edge } = this.under(point);
    return edge === undefined ? buses.slice(0, 4).flatMap(this.describeBus) : this.describeEdge(edge);
  }

  // The buses under the pointer (several may share a place), or else the nearest line.
  under([x, y]) {
    const toBus = this.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
    const closest = least(toBus);
    if (closest < POINTER_REACH / 2) return { buses: [...toBus.keys()].filter((bus) => toBus[bus] === closest) };
    const toEdge = DATA.edges.map((_, edge) => distanceToSegment([x, y], ...this.ends(edge)));
    return { buses: [], edge: least(toEdge) < POINTER_REACH ? toEdge.indexOf(least(toEdge)) : undefined };
  }
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x0 + along * dx - x, y0 + along * dy - y);
}
