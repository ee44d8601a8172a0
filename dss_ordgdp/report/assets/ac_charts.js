// Voltages against their limits, and generators against their ratings.

const NORMAL_LIMITS = [DATA.limits.normal_min_pu, DATA.limits.normal_max_pu];
const STORM_LIMITS = [DATA.limits.storm_min_pu, DATA.limits.storm_max_pu];

const remark = (text) => html("p", { class: "note" }, text);

function voltageAxis(voltages, [floor, ceiling]) {
  const range = [Math.min(floor, least(voltages)) - 0.012, Math.max(ceiling, greatest(voltages)) + 0.012];
  const ticks = ticksFor(range, 10).filter((pu) => pu >= range[0] && pu <= range[1]);
  return { title: "Voltage (pu)", range, ticks, format: (pu) => pu.toFixed(2) };
}

function drawLimits(chart, limits) {
  chart.add(
    linesPath(
      "limit",
      limits.map((limit) => chart.level(limit)),
    ),
  );
  return { label: `Limits, ${limits.join(" and ")} pu`, style: "limit" };
}

function voltageProfile(state) {
  const live = [...DATA.buses.keys()].filter((bus) => state.low?.[bus]);
  if (!live.length) return [remark(state.low ? "No bus has power." : "This case has no AC solution.")];
  const miles = DATA.buses.map((bus) => bus.miles);
  const xAxis = { title: "Miles from the substation, along the normal day's route", values: [0, ...miles] };
  const chart = new Chart(
    800,
    320,
    xAxis,
    voltageAxis(
      live.flatMap((bus) => [state.low[bus], state.high[bus]]),
      state.limits,
    ),
  );
  const edges = edgesInService(state)
    .map((edge) => DATA.edges[edge])
    .filter(({ from, to, tie }) => !tie && state.low[from] && state.low[to]);
  const loaded = [
    ...new Set(
      DATA.loads.filter((load, k) => state.shed[k] === "0" && state.low[load.bus]).map((load) => load.bus),
    ),
  ];
  chart.element.style.setProperty("--weight", edges.length > 600 ? 0.35 : 1);
  for (const side of ["high", "low"]) {
    const at = (bus) => chart.at(miles[bus], state[side][bus]);
    chart.add(
      linesPath(
        `profile-${side}`,
        edges.map(({ from, to }) => [at(from), at(to)]),
      ),
      markersPath(
        `load-${side}`,
        side === "low" ? "circle" : "diamond",
        loaded.length > 200 ? 1.6 : 3.2,
        loaded.map(at),
      ),
    );
  }
  const keys = [
    { label: "Lowest phase, at a served load", style: "load-low", shape: "circle", radius: 4 },
    { label: "Highest phase", style: "load-high", shape: "diamond", radius: 5 },
  ];
  return [chart.element, legend([...keys, drawLimits(chart, state.limits)])];
}

function voltageRanges() {
  const storms = DATA.cases.slice(1).filter((storm) => storm.voltageRange);
  if (!storms.length) return [remark("No storm has an AC solution with a served load.")];
  storms.sort((one, other) => one.voltageRange[0] - other.voltageRange[0]);
  const xAxis = {
    title: storms.length === 1 ? "The one storm" : `The ${formatted(storms.length)} storms, lowest voltage first`,
    range: [-1, storms.length],
    ticks: [],
  };
  const chart = new Chart(
    1200,
    280,
    xAxis,
    voltageAxis(
      storms.flatMap((storm) => storm.voltageRange),
      STORM_LIMITS,
    ),
  );
  const pitch = chart.x(1) - chart.x(0);
  chart.element.style.setProperty("--bar", `${pitch < 3 ? pitch : Math.min(24, 0.7 * pitch)}px`);
  const bar = ({ voltageRange: [low, high] }, k) => [
    [chart.x(k), chart.y(low) + 1],
    [chart.x(k), chart.y(high) - 1],
  ];
  const keys = [
    { label: "Passes", style: "range-pass", fails: false },
    { label: "Fails, on voltage or another limit", style: "range-fail", fails: true },
  ].filter(({ fails }) => storms.some((storm) => storm.failsAc === fails));
  for (const { style, fails } of keys) {
    chart.add(
      linesPath(
        style,
        storms.flatMap((storm, k) => (storm.failsAc === fails ? [bar(storm, k)] : [])),
      ),
    );
  }
  return [chart.element, legend([...keys, drawLimits(chart, STORM_LIMITS)])];
}

function meter(phase, output, rating, unit) {
  const share = rating ? Math.abs(output) / rating : 0;
  const bar = html(
    "span",
    { class: share > 1.0005 ? "bar over" : "bar" },
    html("i", { style: `width: ${Math.min(100, 100 * share)}%` }),
  );
  const figures =
    rating === null ? formatted(output, 1) : `${formatted(output, 1)} of ${formatted(rating, 1)}`;
  return html(
    "div",
    { class: "meter" },
    html("span", {}, phase),
    bar,
    html("span", {}, `${figures} ${unit}`),
  );
}

function unitMeters(state) {
  return state.units.flatMap(({ name, phases }) => [
    html("h4", {}, `${name} against its rating, by phase`),
    ...phases.map(([phase, kw, ratedKw]) => meter(phase, kw, ratedKw, "kW")),
    ...phases.map(([phase, , , kvar, ratedKvar]) => meter(phase, kvar, ratedKvar, "kvar")),
  ]);
}
