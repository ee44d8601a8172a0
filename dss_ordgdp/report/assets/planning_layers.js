// What the planning map draws, and the walks along the feeder that it needs.

const GROUP_COLOURS = 7;
const { bus: BUS, edge: EDGE } = DATA; // lists of figures, in the order of DATA.buses and DATA.edges
const CLOSED_EDGES = ALL_EDGES.filter((edge) => !DATA.edges[edge].tie);
const OPEN_EDGES = ALL_EDGES.filter((edge) => DATA.edges[edge].tie);

const otherEnd = (edge, bus) => (DATA.edges[edge].from === bus ? DATA.edges[edge].to : DATA.edges[edge].from);
const upstreamOf = (bus) => (BUS.feeding[bus] < 0 ? null : otherEnd(BUS.feeding[bus], bus));
const exposedMiles = (edges) => edges.reduce((sum, edge) => sum + EDGE.canFail[edge] * EDGE.miles[edge], 0);
const placeOfDevice = (device) => devicePlace([device.edge, device.bus]);
const endsOf = (candidate) => candidate.buses.map((bus) => DATA.buses[bus]);

// The edges from a bus to its source on a normal day, and the bus at which they end.
function pathToSource(bus) {
  const edges = [];
  for (; BUS.feeding[bus] >= 0; bus = upstreamOf(bus)) edges.push(BUS.feeding[bus]);
  return { edges, source: DATA.sources.find((source) => source.grid && source.bus === bus) };
}

// The nearest bus towards the source that can take a tie or a generator: one on the primary.
function primaryBus(bus) {
  while (bus !== null && !BUS.takesNew[bus]) bus = upstreamOf(bus);
  return bus;
}

// A group never gets the colour of the one that feeds it.
function groupLayers(groupOf) {
  const colours = new Map();
  let next = 0;
  BUS.feeding.forEach((edge, bus) => {
    if (edge < 0 || groupOf[edge] < 0 || colours.has(groupOf[edge])) return;
    if (colours.get(groupOf[BUS.feeding[upstreamOf(bus)]]) === next % GROUP_COLOURS) next++;
    colours.set(groupOf[edge], next++ % GROUP_COLOURS);
  });
  const layers = Array.from({ length: GROUP_COLOURS }, (_, k) => lineLayer("", `group-${k}`, []));
  for (const edge of CLOSED_EDGES)
    if (groupOf[edge] >= 0) layers[colours.get(groupOf[edge]) ?? 0].edges.push(edge);
  return layers;
}

// The single-phase units of a regulator bank lie on one another, so each is coloured for the whole bank.
function drawnPhases() {
  const bank = (edge) => `${DATA.edges[edge].from} ${DATA.edges[edge].to}`;
  const units = CLOSED_EDGES.filter((edge) => DATA.edges[edge].name.includes("."));
  const [letters, phases] = [new Map(), [...EDGE.phases]];
  for (const edge of units) letters.set(bank(edge), (letters.get(bank(edge)) ?? "") + phases[edge]);
  for (const edge of units) phases[edge] = [...new Set(letters.get(bank(edge)))].join("");
  return phases;
}

const PHASES = drawnPhases();
const linesWhere = (label, style, test) => lineLayer(label, style, CLOSED_EDGES.filter(test));
const COLOURINGS = {
  phases: () => [
    ...["a", "b", "c"].map((phase, k) =>
      linesWhere(`Phase ${phase}`, `group-${k + 1}`, (edge) => PHASES[edge] === phase),
    ),
    linesWhere("Two phases", "group-4", (edge) => PHASES[edge].length === 2),
    linesWhere("Three phases", "group-0", (edge) => PHASES[edge].length === 3),
  ],
  sections: () => [
    linesWhere("In no section", "dead", (edge) => EDGE.section[edge] < 0),
    ...groupLayers(EDGE.section),
  ],
  zones: () => groupLayers(EDGE.zone),
  exposure: () => [
    linesWhere("Cannot fail", "line", (edge) => !EDGE.canFail[edge]),
    linesWhere("Can fail in a storm", "group-1", (edge) => EDGE.canFail[edge]),
  ],
};

const devicesLayer = (label, style, shape, kinds) =>
  markerLayer(label, style, shape, 4, DATA.devices.filter((d) => kinds.includes(d.kind)).map(placeOfDevice));
const OVERLAYS = {
  ties: () => [{ label: "Proposed tie", style: "proposed", spans: DATA.ties.map(endsOf) }],
  loads: () => [markerLayer("Load", "load", "circle", 2.5, busesOf(DATA.loads))],
  devices: () => [
    devicesLayer("Switch", "opened", "square", ["switch"]),
    devicesLayer("Fuse", "fuse", "circle", ["fuse"]),
    devicesLayer("Recloser or breaker", "breaker", "square", ["recloser", "relay"]),
  ],
  sites: () => [markerLayer("Generator site", "idle", "circle", 9, DATA.sites.flatMap(endsOf))],
  critical: () => [criticalLayer()],
};

function chosenLayers() {
  return [
    ...COLOURINGS[byId("colouring").value](),
    lineLayer("Open tie", "tie", OPEN_EDGES),
    substations(),
    markerLayer("Existing generator", "old-generator", "circle", 8, busesOf(oldGenerators())),
    ...Object.entries(OVERLAYS).flatMap(([key, layers]) => (byId(`show-${key}`).checked ? layers() : [])),
  ];
}
