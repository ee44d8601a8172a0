// The charts of a sweep.

const [WIDTH, HEIGHT] = [580, 320];
const CURVE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#1b2733", "#56b4e9"];
const CURVE_SHAPES = ["circle", "square", "triangle", "diamond"];
const POINTS = DATA.curves.flatMap((curve) => curve.points);

const look = (k) => ({
  colour: CURVE_COLOURS[k % CURVE_COLOURS.length],
  shape: CURVE_SHAPES[k % CURVE_SHAPES.length],
});
const settingAxis = () => ({
  title: DATA.xTitle,
  values: POINTS.map((point) => point.x),
  format: DATA.xIsShare ? asPercent : compact,
});
const costAxis = (points) => ({
  title: DATA.costTitle,
  values: [0, ...points.map((point) => point.cost ?? 0)],
});

function withTip(element, text) {
  element.append(svg("title", {}, text));
  return element;
}

// `place` gives a point's [x, y], where a null breaks the curve; `whisker` gives two such places, or nothing.
function curveChart(xAxis, yAxis, place, whisker = () => null) {
  const chart = new Chart(WIDTH, HEIGHT, xAxis, yAxis);
  const onChart = (values) => chart.at(...values);
  const isShown = (point) => !place(point).includes(null);
  DATA.curves.forEach(({ label, points }, k) => {
    const neighbours = points.slice(1).map((point, before) => [points[before], point]);
    const shown = points.filter(isShown);
    const marker = (point) =>
      withTip(
        markersPath("point", look(k).shape, 5, [onChart(place(point))]),
        [label, point.label, point.costText].filter(Boolean).join(", "),
      );
    chart.add(
      svg(
        "g",
        { style: `color: ${look(k).colour}` },
        linesPath(
          "curve",
          neighbours.filter((two) => two.every(isShown)).map((two) => two.map(place).map(onChart)),
        ),
        linesPath(
          "whisker",
          shown
            .map(whisker)
            .filter(Boolean)
            .map((ends) => ends.map(onChart)),
        ),
        ...shown.map(marker),
      ),
    );
  });
  const keys = DATA.curves.map(({ label }, k) => ({ label, style: "point", radius: 5, ...look(k) }));
  return [chart.element, legend(keys.filter((key) => key.label))];
}

function costChart() {
  const toBound = ({ x, cost, bound }) =>
    bound === null
      ? null
      : [
          [x, cost],
          [x, bound],
        ];
  return curveChart(settingAxis(), costAxis(POINTS), ({ x, cost }) => [x, cost], toBound);
}

function timeChart() {
  const yAxis = { title: "Time (s)", values: [0, ...POINTS.map((point) => point.seconds)] };
  return curveChart(settingAxis(), yAxis, ({ x, seconds }) => [x, seconds]);
}

function reliabilityChart() {
  const shares = POINTS.filter((point) => point.met !== null).flatMap(
    (point) => point.interval ?? [point.met],
  );
  const xAxis = {
    title: "Fresh storms met",
    values: [Math.min(0.99, ...shares), ...shares],
    format: asPercent,
  };
  return curveChart(
    xAxis,
    costAxis(POINTS),
    ({ met, cost }) => [met, cost],
    ({ cost, interval }) => interval?.map((end) => [end, cost]),
  );
}

function againstCost(title, key) {
  const yAxis = { title, values: [0, ...POINTS.map((point) => point[key] ?? 0)] };
  return curveChart(costAxis(POINTS), yAxis, (point) => [point.cost, point[key]]);
}

// Stacked bars, one chart for each curve and all to one scale.
function splitChart({ label, points }) {
  const labelEvery = Math.ceil(points.length / 8);
  const xAxis = {
    title: label ? `${DATA.xTitle}, at ${label}` : DATA.xTitle,
    range: [-0.6, points.length - 0.4],
    ticks: [...points.keys()].filter((k) => k % labelEvery === 0),
    format: (k) => points[k].label,
  };
  const chart = new Chart(WIDTH, DATA.curves.length > 1 ? 200 : HEIGHT, xAxis, costAxis(POINTS));
  const width = Math.min(64, 0.7 * (chart.x(1) - chart.x(0)));
  points.forEach((point, k) => {
    if (point.cost === null) chart.text("none", chart.x(k), chart.y(0) - 6);
    let base = 0;
    for (const [kind, name] of DATA.kinds.filter(([kind]) => point.byKind[kind] > 0)) {
      const top = base + point.byKind[kind];
      const box = {
        class: kind,
        x: chart.x(k) - width / 2,
        y: chart.y(top),
        width,
        height: chart.y(base) - chart.y(top),
      };
      chart.add(withTip(svg("rect", box), `${name}: ${formatted(point.byKind[kind], 2)}`));
      base = top;
    }
  });
  return chart.element;
}

const kindKeys = DATA.kinds.map(([style, label]) => ({ label, style, shape: "square", radius: 6 }));
byId("cost-chart")?.append(...costChart());
byId("split-chart")?.append(...DATA.curves.map(splitChart), legend(kindKeys));
byId("reliability-chart")?.append(...reliabilityChart());
byId("outage-chart")?.append(...againstCost("Customer-hours", "customerHours"));
byId("benefit-chart")?.append(
  ...(DATA.hasNetBenefit
    ? againstCost(`Net benefit (${DATA.currency})`, "netBenefit")
    : againstCost(`Benefit of each storm (${DATA.currency})`, "benefit")),
);
if (POINTS.length) byId("time-chart").append(...timeChart());
