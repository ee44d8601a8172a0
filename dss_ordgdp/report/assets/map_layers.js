// What the two maps show: the plan, and one storm.

const [NO_SUPPLY, GRID_SUPPLY, ISLAND_SUPPLY] = ["0", "1", "2"];
const SUPPLY_NAMES = {
  [NO_SUPPLY]: "no power",
  [GRID_SUPPLY]: "fed from the grid",
  [ISLAND_SUPPLY]: "in an island",
};
const PURCHASES = DATA.purchases ?? []; // the planning map has none
const ALL_EDGES = [...DATA.edges.keys()];

const bought = (kind) => PURCHASES.filter((purchase) => purchase.kind === kind);
const edgesBought = (kind) => bought(kind).flatMap((purchase) => purchase.edges);
const busesOf = (things) => things.map((thing) => DATA.buses[thing.bus]);
const lineLayer = (label, style, edges) => ({ label, style, edges });
const markerLayer = (label, style, shape, radius, places) => ({ label, style, shape, radius, places });
const substations = () =>
  markerLayer(
    "Substation",
    "substation",
    "triangle",
    10,
    busesOf(DATA.sources.filter((source) => source.grid)),
  );
const loadName = (load) => load.displayName ?? load.name;
const edgeEnds = (edge) => [DATA.buses[DATA.edges[edge].from], DATA.buses[DATA.edges[edge].to]];
const oldGenerators = () => DATA.sources.filter((source) => !source.grid);

function middle(edge) {
  const [from, to] = edgeEnds(edge);
  return { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
}

// A device is drawn a little way along its line from its bus, or halfway if it has none.
function devicePlace([edge, bus]) {
  const [centre, end] = [middle(edge), DATA.buses[bus]];
  return end ? { x: 0.6 * end.x + 0.4 * centre.x, y: 0.6 * end.y + 0.4 * centre.y } : centre;
}

function criticalLayer() {
  const loads = DATA.loads.filter((load) => load.critical);
  const names = loads.map((load) => load.displayName);
  return { ...markerLayer("Critical load", "critical", "diamond", 6, busesOf(loads)), names };
}

// A purchase of lines is marked on the middle one.
function purchasePlace({ kind, edges, bus }) {
  if (kind === "switches") return devicePlace([edges[0], bus]);
  return bus === null ? middle(edges[edges.length >> 1]) : DATA.buses[bus];
}

const purchaseLink = (purchase) => `#buy-${PURCHASES.indexOf(purchase)}`;
const isPoint = ({ kind }) => kind !== "hardening" && kind !== "new_lines";

// Each project's number stands by its generator, or else its first purchase. Markers lie over lines, so they take a click first.
function projectLayer() {
  const firsts = new Map();
  for (const purchase of [...bought("generators"), ...PURCHASES])
    if (purchase.project !== null && !firsts.has(purchase.project)) firsts.set(purchase.project, purchase);
  const targets = (purchase) =>
    (isPoint(purchase) ? [Array(2).fill(purchasePlace(purchase))] : purchase.edges.map(edgeEnds)).map((span) => ({
      span,
      link: purchaseLink(purchase),
    }));
  return {
    badges: [...firsts].map(([number, first]) => ({ number, place: purchasePlace(first), link: purchaseLink(first) })),
    targets: PURCHASES.flatMap(targets),
  };
}

// Centres the plan's map on a purchase, and rings it. A line can have a switch at each end, under one name.
window.showOnMap = (kind, name) => {
  const purchases = bought(kind).filter((purchase) => purchase.name === name);
  if (!purchases.length) return;
  const places = purchases.map(purchasePlace);
  const frame = byId("plan-map");
  frame.feederMap.ringed = places;
  frame.feederMap.fit([...places, ...purchases.flatMap(({ edges }) => edges.flatMap(edgeEnds))]);
  frame.scrollIntoView({ block: "center" });
};

function planLayers() {
  const built = new Set(edgesBought("new_lines"));
  const existing = ALL_EDGES.filter((edge) => !built.has(edge));
  return [
    lineLayer(
      "Existing line",
      "line",
      existing.filter((edge) => !DATA.edges[edge].tie),
    ),
    lineLayer(
      "Open tie",
      "tie",
      existing.filter((edge) => DATA.edges[edge].tie),
    ),
    lineLayer("Hardened", "hardened", edgesBought("hardening")),
    lineLayer("New line", "built", [...built]),
    substations(),
    markerLayer("Existing generator", "old-generator", "circle", 8, busesOf(oldGenerators())),
    ...DATA.kindsAtBuses.map(([kind, label, style]) => markerLayer(label, style, "circle", 10, busesOf(bought(kind)))),
    markerLayer(
      "New switch",
      "new-switch",
      "square",
      5,
      bought("switches").map(purchasePlace),
    ),
    criticalLayer(),
    projectLayer(),
  ];
}

function edgesInService(state) {
  const [closed, open] = [new Set(state.closed), new Set([...state.opened, ...state.out])];
  return ALL_EDGES.filter((edge) => !open.has(edge) && (!DATA.edges[edge].tie || closed.has(edge)));
}

function supplyLayers(state, edges) {
  const supplyOf = ({ from, to }) => (state.supply[from] === NO_SUPPLY ? NO_SUPPLY : state.supply[to]);
  const having = (supply) => edges.filter((edge) => supplyOf(DATA.edges[edge]) === supply);
  return [
    lineLayer("Saved by hardening", "saved", state.saved),
    lineLayer("No power", "dead", having(NO_SUPPLY)),
    lineLayer("Fed from the grid", "from-grid", having(GRID_SUPPLY)),
    lineLayer("Island", "island", having(ISLAND_SUPPLY)),
  ];
}

// A line takes the colour of its lowest phase, unless a phase is over the limit.
function voltageLayers(state, edges) {
  const [floor, ceiling] = state.limits;
  const middling = Math.round(500 * (floor + 1)) / 1000;
  const labels = [
    `Under ${floor}`,
    `${floor} to ${middling}`,
    `${middling} to 1`,
    `1 to ${ceiling}`,
    `Over ${ceiling}`,
  ];
  const bandOf = ({ from, to }) => {
    const low = Math.min(state.low[from], state.low[to]);
    if (low === 0) return null;
    if (low >= floor && Math.max(state.high[from], state.high[to]) > ceiling) return 4;
    return [floor, middling, 1].filter((border) => low >= border).length;
  };
  const inBand = (band) => edges.filter((edge) => bandOf(DATA.edges[edge]) === band);
  return [
    lineLayer("No power", "dead", inBand(null)),
    ...labels.map((label, band) => lineLayer(`${label} pu`, `volts-${band}`, inBand(band))),
  ];
}

function stormLayers(state, colouring) {
  const inService = edgesInService(state);
  const accounted = new Set([...inService, ...state.out]);
  const units = [...bought("generators"), ...oldGenerators()];
  const running = (wanted) => busesOf(units.filter((unit) => state.running.includes(unit.name) === wanted));
  const critical = (shed) => busesOf(DATA.loads.filter((load, k) => load.critical && state.shed[k] === shed));
  const opened = state.openDevices.length ? state.openDevices.map(devicePlace) : state.opened.map(middle);
  return [
    ...(colouring === "voltage" && state.low ? voltageLayers : supplyLayers)(state, inService),
    lineLayer(
      "Open line",
      "tie",
      ALL_EDGES.filter((edge) => !accounted.has(edge)),
    ),
    lineLayer("", "damaged-line", state.out),
    substations(),
    markerLayer("Generator running", "generator", "circle", 10, running(true)),
    markerLayer("Generator off", "idle", "circle", 9, running(false)),
    markerLayer("Backup running", "backup", "circle", 10, busesOf(state.onBackup.map((k) => DATA.loads[k]))),
    markerLayer("Critical load on", "critical", "diamond", 6, critical("0")),
    markerLayer("Critical load off", "critical-off", "diamond", 6, critical("1")),
    markerLayer(
      "Violation",
      "violation",
      "pointer",
      9,
      (state.violatedBuses ?? []).map((bus) => DATA.buses[bus]),
    ),
    markerLayer("Switch opened", "opened", "square", 5, opened),
    markerLayer("Switch closed", "closed", "square", 5, state.closed.map(middle)),
    markerLayer("Damaged", "damaged", "cross", 4.5, state.out.map(middle)),
  ];
}

function describeBus(bus, state) {
  let heading = `Bus ${DATA.buses[bus].name}`;
  if (state) heading += `, ${SUPPLY_NAMES[state.supply[bus]]}`;
  if (state?.low?.[bus])
    heading += `, ${[...new Set([state.low[bus], state.high[bus]])].map((pu) => pu.toFixed(3)).join(" to ")} pu`;
  const note = (k) => (state?.shed[k] === "1" ? ", off" : state?.onBackup.includes(k) ? ", on its backup" : "");
  const loadText = (load, k) =>
    `${load.critical ? "Critical load" : "Load"} ${loadName(load)}: ${formatted(load.kw, 1)} kW${note(k)}`;
  return [
    heading,
    ...PURCHASES.filter((purchase) => purchase.bus === bus).map((purchase) => purchase.text),
    ...DATA.loads.flatMap((load, k) => (load.bus === bus ? [loadText(load, k)] : [])).slice(0, 6),
  ];
}

function describeEdge(edge, state) {
  const { name, from, to } = DATA.edges[edge];
  const events = {
    out: "Damaged",
    saved: "Saved by hardening",
    opened: "Switch opened",
    closed: "Switch closed",
  };
  return [
    `${name}, from ${DATA.buses[from].name} to ${DATA.buses[to].name}`,
    ...Object.keys(events)
      .filter((key) => state?.[key].includes(edge))
      .map((key) => events[key]),
    ...PURCHASES.filter((purchase) => purchase.edges.includes(edge)).map((purchase) => purchase.text),
  ];
}
