// A map that zooms, pans and names what is under the pointer. What it shows comes as layers: each has a label
// and a style, and either `edges` to draw as lines, or `places` to mark with a shape.

const MAP_WIDTH = 800;
const MAP_MARGIN = 30;
const MOST_BUSES_NAMED = 80;
const POINTER_REACH = 14;

class FeederMap {
  constructor(container, description) {
    const [width, height] = ["x", "y"].map((axis) => greatest(DATA.buses.map((bus) => bus[axis])));
    const inner = MAP_WIDTH - 2 * MAP_MARGIN;
    const tallest = DATA.buses.length > MOST_BUSES_NAMED ? 560 : 420;
    this.height = Math.max(340, Math.min(tallest, (inner * height) / (width || 1) + 2 * MAP_MARGIN));
    const scale = Math.min(inner / (width || 1), (this.height - 2 * MAP_MARGIN) / (height || 1));
    this.home = { x: width / 2, y: height / 2, scale };
    this.view = { ...this.home };
    this.layers = [];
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
    this.layers = layers.filter((layer) => (layer.edges ?? layer.places).length);
    Object.assign(this, { describeBus, describeEdge });
    this.legend.replaceChildren(...legend(this.layers.filter((layer) => layer.label)).children);
    this.draw();
  }

  onScreen({ x, y }) {
    const view = this.view;
    return [MAP_WIDTH / 2 + (x - view.x) * view.scale, this.height / 2 - (y - view.y) * view.scale];
  }

  draw() {
    this.points = DATA.buses.map((bus) => this.onScreen(bus));
    const inView = ([x, y]) => x > 0 && x < MAP_WIDTH && y > 0 && y < this.height;
    const visible = [...this.points.keys()].filter((bus) => inView(this.points[bus]));
    const weight = visible.length > 600 ? 0.6 : 1;
    const drawn = ({ style, edges, places, shape, radius }) =>
      edges
        ? linesPath(
            style,
            edges.map((edge) => this.ends(edge)),
          )
        : markersPath(
            style,
            shape,
            radius * (places.length > 25 ? weight : 1),
            places.map((place) => this.onScreen(place)),
          );
    this.canvas.style.setProperty("--weight", weight);
    const named = visible.length <= MOST_BUSES_NAMED ? visible : [];
    this.canvas.replaceChildren(
      ...this.layers.filter((layer) => layer.edges).map(drawn),
      markersPath(
        "bus",
        "circle",
        2,
        named.map((bus) => this.points[bus]),
      ),
      ...this.busNames(named),
      ...this.layers.filter((layer) => layer.places).map(drawn),
    );
  }

  ends(edge) {
    return [this.points[DATA.edges[edge].from], this.points[DATA.edges[edge].to]];
  }

  // Names that would overlap an earlier one are left out; zooming in brings them back.
  busNames(buses) {
    const taken = [];
    return buses.flatMap((bus) => {
      const name = DATA.buses[bus].name;
      const box = { x: this.points[bus][0] + 7, y: this.points[bus][1] - 9, width: 6.4 * name.length + 2 };
      box.x = Math.min(box.x, MAP_WIDTH - box.width);
      const overlaps = (other) =>
        Math.abs(other.y - box.y) < 12 && other.x < box.x + box.width && box.x < other.x + other.width;
      if (taken.some(overlaps)) return [];
      taken.push(box);
      return [svg("text", { x: box.x, y: box.y }, name)];
    });
  }

  zoomButtons() {
    const button = (text, title, action) =>
      Object.assign(html("button", { type: "button", title }, text), { onclick: action });
    const reset = () => {
      this.view = { ...this.home };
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
    const scale = Math.max(this.home.scale, Math.min(this.home.scale * 500, this.view.scale * factor));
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
    let held = null;
    this.canvas.onpointerdown = (event) => {
      held = this.pointer(event);
      this.canvas.setPointerCapture(event.pointerId);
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
      if (!event.ctrlKey) return; // the wheel alone scrolls the page
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, this.pointer(event));
    };
  }

  showTip(point) {
    const lines = this.layers.length ? this.describe(point) : [];
    this.tip.hidden = !lines.length;
    this.tip.textContent = lines.join("\n");
    const pixels = this.canvas.clientWidth / MAP_WIDTH;
    const left = point[0] * pixels + (point[0] > MAP_WIDTH / 2 ? -this.tip.offsetWidth - 12 : 12);
    Object.assign(this.tip.style, { left: `${left}px`, top: `${point[1] * pixels + 12}px` });
  }

  // The buses under the pointer (several may share a place), or else the nearest line.
  describe([x, y]) {
    const toBus = this.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
    const closest = least(toBus);
    if (closest < POINTER_REACH / 2) {
      const here = [...toBus.keys()].filter((bus) => toBus[bus] === closest);
      return here.slice(0, 4).flatMap(this.describeBus);
    }
    const toEdge = DATA.edges.map((_, edge) => distanceToSegment([x, y], ...this.ends(edge)));
    return least(toEdge) < POINTER_REACH ? this.describeEdge(toEdge.indexOf(least(toEdge))) : [];
  }
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x0 + along * dx - x, y0 + along * dy - y);
}
