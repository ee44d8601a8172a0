// Sets up the planning map: its layers, the search, and what a click selects.

const MOST_FOUND = 12;
const LEGEND_PIXELS = 48;

const frame = byId("planning-map");
const map = new FeederMap(frame, "The feeder, with what its workbook says", {
  height: Math.max(300, (MAP_WIDTH * (frame.clientHeight - LEGEND_PIXELS)) / frame.clientWidth),
  wheelZooms: true,
});
let selected = null;
let layers = chosenLayers();

function redraw() {
  map.show(
    [
      lineLayer("Selected", "selected-lines", selected?.edges ?? []),
      ...layers,
      ...pickedLayers(),
      markerLayer("", "selected", "circle", 11, selected?.places ?? []),
    ],
    (bus) => describeBus(bus),
    (edge) => describeEdge(edge),
  );
}

function select(thing, bringIntoView = false) {
  selected = thing;
  byId("details").replaceChildren(html("h2", {}, thing.title), ...thing.content());
  byId("details").scrollTop = 0;
  byId("found").replaceChildren();
  if (bringIntoView) map.fit([...thing.places, ...thing.edges.flatMap(edgeEnds)]);
  redraw();
}

function picksChanged() {
  byId("picked").replaceChildren(...pickedPanel());
  select(selected);
}

// Each kind has its records, the names that find one, and the thing for its position.
const SEARCHED = [
  ["Load", DATA.loads, (load) => [load.displayName, load.name], loadThing],
  ["Tie", DATA.ties, ({ name }) => [name], (k) => candidateThing("ties", DATA.ties[k])],
  ["Site", DATA.sites, ({ name }) => [name], (k) => candidateThing("sites", DATA.sites[k])],
  ["Bus", DATA.buses, ({ name }) => [name], busThing],
  ["Line", DATA.edges, ({ name }) => [name], edgeThing],
  ["Section", EDGE.sectionNames, (name) => [name], (k) => edgeThing(EDGE.section.indexOf(k))],
  ["Device", DATA.devices, ({ name }) => [name], (k) => edgeThing(DATA.devices[k].edge)],
];

// Whole names come first. `Load.x` and `bus.x`, as OpenDSS writes them, look in that kind alone.
function search(typed) {
  const [, onlyKind, text] = typed.trim().toLowerCase().match(/^(?:(load|bus|line)\.)?(.*)$/s);
  const [whole, partial] = [[], []];
  for (const [kind, records, namesOf, thing] of text ? SEARCHED : []) {
    if (onlyKind && kind.toLowerCase() !== onlyKind) continue;
    records.forEach((record, k) => {
      const name = namesOf(record).find((name) => name?.toLowerCase().includes(text));
      if (name) (name.length === text.length ? whole : partial).push({ kind, name, thing, k });
    });
  }
  const all = whole.concat(partial);
  const more = all.length > MOST_FOUND ? `${formatted(all.length - MOST_FOUND)} more. Type more of the name.` : "";
  const label = ({ kind, name }) => (kind === "Line" && name.includes(".") ? name : `${kind} ${name}`);
  byId("found").replaceChildren(
    ...all.slice(0, MOST_FOUND).map((found) => link(label(found), () => found.thing(found.k))),
    html("p", { class: "note" }, text && !all.length ? "Nothing has that name." : more),
  );
}

// A bus with one load stands for that load, unless a tie or a site is there too.
function thingAt(point) {
  const { buses, edge } = map.under(point);
  if (buses.length) {
    const loads = [...DATA.loads.keys()].filter((k) => buses.includes(DATA.loads[k].bus));
    const hasCandidate = [...DATA.ties, ...DATA.sites].some((c) => c.buses.some((bus) => buses.includes(bus)));
    if (loads.length === 1 && !hasCandidate) return loadThing(loads[0]);
    return busThing((loads.length ? primaryBus(DATA.loads[loads[0]].bus) : null) ?? buses[0]);
  }
  const isNear = (tie) => map.distanceTo(point, endsOf(tie)) < POINTER_REACH / 2;
  const tie = byId("show-ties").checked && DATA.ties.find(isNear);
  return tie ? candidateThing("ties", tie) : edge === undefined ? null : edgeThing(edge);
}

map.onClick = (point) => {
  const thing = thingAt(point);
  if (thing) select(thing);
};
byId("search").oninput = (event) => search(event.target.value);
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("found").querySelector("button")?.click();
};
byId("layers").onchange = () => {
  layers = chosenLayers();
  redraw();
};
redraw();
