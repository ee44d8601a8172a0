// What the panel says of a load, bus, line, tie or site. Each is a "thing": a title, the `places` to centre on,
// the `edges` to light up, and the panel's `content`.

const MOST_LINKS = 40;

const milesText = (miles) => `${formatted(miles, 2)} miles`;
const facts = (pairs) =>
  html("dl", {}, ...pairs.map(([label, value]) => html("div", {}, html("dt", {}, label), html("dd", {}, value))));
const link = (text, thing) => button(text, () => select(thing(), true), "link");
const busLink = (bus) => link(busName(bus), () => busThing(bus));

function workbookRow(key, number) {
  const { title, headers, rows } = DATA.sheets[key];
  if (!number) return DATA.workbook ? [html("p", { class: "note" }, `No row of “${title}” has this name.`)] : [];
  const cells = rows[number].split("\t").map((text, k) => [headers[k], text]);
  return [html("h3", {}, `Sheet “${title}”, row ${number}`), facts(cells.filter(([, text]) => text))];
}

function pathFacts({ edges, source }) {
  if (!source) return [html("p", { class: "problem" }, "No closed path leads from here to a substation.")];
  const order = new Map(edges.map((edge, k) => [edge, k]));
  const isNearSource = ({ edge, bus }) => Number(BUS.feeding[bus] !== edge);
  const devices = DATA.devices
    .filter((device) => order.has(device.edge))
    .sort((one, other) => order.get(one.edge) - order.get(other.edge) || isNearSource(one) - isNearSource(other));
  const entry = ({ name, edge }) => html("li", {}, link(`${name} on ${DATA.edges[edge].name}`, () => edgeThing(edge)));
  return [
    html("h3", {}, "Path to the source"),
    facts([
      ["Source", busLink(source.bus)],
      ["Length", milesText(edges.reduce((sum, edge) => sum + EDGE.miles[edge], 0))],
      ["Exposed to storms", milesText(exposedMiles(edges))],
      ["Devices, nearest first", String(devices.length)],
    ]),
    html("ol", {}, ...devices.map(entry)),
  ];
}

// A tie or a site connects to the primary, so that of a customer's bus goes to its transformer's.
function pickButtons(at, ...others) {
  const bus = primaryBus(at);
  if (bus === null) return [html("div", { class: "actions" }, ...others)];
  const problem = tieStart === null ? "" : whyNoTie(tieStart, bus);
  const tie =
    tieStart === null
      ? [button("Start a tie here", () => startTie(bus))]
      : [
          ...(problem ? [] : [button("End the tie here", () => endTie(bus))]),
          button("Cancel the tie", () => startTie(null)),
        ];
  return [
    html("div", { class: "actions" }, ...others, button("Add a generator site", () => pickSite(bus)), ...tie),
    html("p", { class: "problem" }, problem),
    html("p", { class: "note" }, bus === at ? "" : `A site or a tie connects at bus ${busName(bus)}, on the primary.`),
  ];
}

function loadThing(position) {
  const load = DATA.loads[position];
  const path = pathToSource(load.bus);
  return {
    title: load.displayName ?? `Load ${load.name}`,
    places: busesOf([load]),
    edges: path.edges,
    content: () => [
      facts([
        [load.critical ? "Critical load" : "Load", `${load.name}, ${formatted(load.kw, 1)} kW`],
        ["Bus", busLink(load.bus)],
      ]),
      ...pickButtons(load.bus, button("Mark as critical", () => pickLoad(load))),
      ...pathFacts(path),
      ...workbookRow("loads", DATA.loadRows[position]),
    ],
  };
}

function busThing(bus) {
  const path = pathToSource(bus);
  const loads = [...DATA.loads.keys()].filter((k) => [DATA.loads[k].bus, primaryBus(DATA.loads[k].bus)].includes(bus));
  const loadLink = (k) => link(`${loadName(DATA.loads[k])}, ${formatted(DATA.loads[k].kw, 1)} kW`, () => loadThing(k));
  const here = (kind) => DATA[kind].filter((candidate) => candidate.buses.includes(bus));
  const links = [
    ...["sites", "ties"].flatMap((kind) => here(kind).map((c) => link(c.name, () => candidateThing(kind, c)))),
    ...loads.slice(0, MOST_LINKS).map(loadLink),
    ...(loads.length > MOST_LINKS ? [`and ${loads.length - MOST_LINKS} more`] : []),
  ];
  const markAll = () => addPick("marked", { name: busCell(bus), buses: [bus] });
  return {
    title: `Bus ${busName(bus)}`,
    places: [DATA.buses[bus]],
    edges: path.edges,
    content: () => [
      facts([
        ["Phases", BUS.phases[bus]],
        ["Voltage", `${BUS.kv[bus]} kV`],
      ]),
      ...pickButtons(bus, ...(loads.length ? [button("Mark its loads as critical", markAll)] : [])),
      ...(links.length ? [html("h3", {}, "At this bus"), ...links] : []),
      ...pathFacts(path),
    ],
  };
}

function edgeThing(edge) {
  const { name, from, to, tie } = DATA.edges[edge];
  const sharing = (groupOf) => (groupOf[edge] < 0 ? [] : ALL_EDGES.filter((e) => groupOf[e] === groupOf[edge]));
  const [section, zone] = [sharing(EDGE.section), sharing(EDGE.zone)];
  const group = { sections: section, zones: zone }[byId("colouring").value];
  const devices = DATA.devices.filter((device) => device.edge === edge);
  const sectionName = EDGE.sectionNames[EDGE.section[edge]];
  return {
    title: name.includes(".") ? name : `${tie ? "Open tie" : "Line"} ${name}`,
    places: endsOf({ buses: [from, to] }),
    edges: group?.length ? group : [edge],
    content: () => [
      facts([
        ["From bus", busLink(from)],
        ["To bus", busLink(to)],
        ["Phases", EDGE.phases[edge]],
        ["Length", `${formatted(EDGE.miles[edge], 3)} miles, ${EDGE.canFail[edge] ? "can" : "cannot"} fail`],
        ...devices.map((device) => [device.name, `at bus ${busName(device.bus)}`]),
        ...(section.length ? [["Section", `${sectionName}: ${milesText(exposedMiles(section))} exposed`]] : []),
        ["Zone", `${milesText(exposedMiles(zone))} exposed`],
      ]),
      ...workbookRow("lines", EDGE.row[edge]),
    ],
  };
}

function candidateThing(kind, candidate) {
  return {
    title: `${kind === "ties" ? "Proposed tie" : "Generator site"} ${candidate.name}`,
    places: endsOf(candidate),
    edges: [],
    content: () => [facts(candidate.buses.map((bus) => ["Bus", busLink(bus)])), ...workbookRow(kind, candidate.row)],
  };
}
