// The restoration curves, and the curve of the build order.

const WORTH_COLOURS = ["#d55e00", "#0072b2", "#009e73"];

function coloured(colour, ...elements) {
  return svg("g", { style: `color: ${colour}` }, ...elements);
}

function restorationChart({ restoration }) {
  const points = restoration.flatMap((curve) => curve.points);
  const chart = new Chart(
    580,
    300,
    { title: "Hours after the storm", values: points.map(([hours]) => hours) },
    { title: "Customers out", values: [0, ...points.map(([, out]) => out)] },
  );
  restoration.forEach(({ points }, k) => {
    const steps = points.flatMap(([hours, out], at) => [
      chart.at(hours, points[Math.max(0, at - 1)][1]),
      chart.at(hours, out),
    ]);
    chart.add(coloured(WORTH_COLOURS[k], linesPath("curve", [steps])));
  });
  const keys = restoration.map(({ label }, k) => ({ label, style: "curve", colour: WORTH_COLOURS[k] }));
  return [chart.element, legend(keys)];
}

function buildOrderChart({ buildOrder, currency }) {
  const points = [[0, 0], ...buildOrder];
  const chart = new Chart(
    580,
    300,
    { title: `Cost so far (${currency})`, values: points.map(([cost]) => cost) },
    { title: `Benefit of each storm (${currency})`, values: points.map(([, benefit]) => benefit) },
  );
  const places = points.map((point) => chart.at(...point));
  chart.add(
    coloured(WORTH_COLOURS[1], linesPath("curve", [places]), markersPath("point", "circle", 4, places.slice(1))),
  );
  return [chart.element];
}

byId("restoration-chart")?.append(...restorationChart(DATA.worth));
byId("build-order-chart")?.append(...buildOrderChart(DATA.worth));
