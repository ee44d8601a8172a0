// The loads, sites and ties that the planner picks, and the rows that carry them into the workbook.

const SAME_VOLTAGE = 0.02;
const picks = { marked: [], ties: [], sites: [] }; // by the key of their sheet
let tieStart = null;

const busName = (bus) => DATA.buses[bus].name;
const button = (text, onclick, style = "") =>
  Object.assign(html("button", { type: "button", class: style }, text), { onclick });

// With its class before it, Excel takes no name for a date, a number or a formula.
const busCell = (bus) => `bus.${busName(bus)}`;
// Excel acts on these first characters in pasted text. The workbook's reader drops the space again.
const asText = (text) => text.trim().replace(/\s+/g, " ").replace(/^[=+\-@"']/, " $&");

const PICK_KINDS = {
  marked: {
    title: "Critical loads",
    field: { type: "text", placeholder: "Display name", "aria-label": "Display name" },
    cells: ({ name, typed }) => ({ name, display_name: typed }),
  },
  ties: {
    title: "Ties",
    field: { type: "number", min: 0.01, step: 0.01, placeholder: "Miles", "aria-label": "Length in miles" },
    cells: ({ name, buses, typed, note }) => ({
      name,
      from_bus: busCell(buses[0]),
      to_bus: busCell(buses[1]),
      // With its unit, the length holds under any header and with a decimal comma.
      miles: typed > 0 ? `${Math.max(0.01, typed).toFixed(2)} mi` : "",
      use: "yes",
      note,
    }),
  },
  sites: { title: "Generator sites", cells: ({ name, buses }) => ({ name, bus: busCell(buses[0]), use: "yes" }) },
};

function addPick(kind, pick) {
  if (!picks[kind].some(({ name }) => name === pick.name)) picks[kind].push({ typed: "", ...pick });
  picksChanged();
  byId(`copy-${kind}`).scrollIntoView({ block: "nearest" });
}

// A name that the sheet does not have yet.
function freshName(kind, stem) {
  const { rows, positions } = DATA.sheets[kind];
  const taken = new Set(Object.values(rows).map((row) => row.split("\t")[positions.name]?.toLowerCase()));
  let name = stem;
  for (let k = 2; taken.has(name.toLowerCase()); k++) name = `${stem}_${k}`;
  return name;
}

const pickLoad = ({ name, bus, displayName }) =>
  addPick("marked", { name: `load.${name}`, buses: [bus], typed: displayName ?? "" });
const pickSite = (bus) => addPick("sites", { name: freshName("sites", `gen_${busName(bus)}`), buses: [bus] });

function whyNoTie(one, other) {
  if (one === other) return "The tie starts at this bus. Choose its other end.";
  const sameVoltage = Math.abs(BUS.kv[one] - BUS.kv[other]) <= SAME_VOLTAGE * BUS.kv[one];
  if (!sameVoltage || BUS.grounded[one] !== BUS.grounded[other])
    return `No tie can end here: bus ${busName(one)} has another voltage or earthing.`;
  if (![...BUS.phases[one]].some((phase) => BUS.phases[other].includes(phase)))
    return `No tie can end here: bus ${busName(one)} has only phase ${BUS.phases[one]}, and this one ${BUS.phases[other]}.`;
  return "";
}

function startTie(bus) {
  tieStart = bus;
  picksChanged();
}

function endTie(bus) {
  const buses = [tieStart, bus];
  const [from, to] = endsOf({ buses });
  const isMeasured = DATA.milesPerUnit && buses.every((end) => BUS.placed[end]);
  const miles = DATA.routeOverStraight * Math.hypot(from.x - to.x, from.y - to.y) * DATA.milesPerUnit;
  tieStart = null;
  addPick("ties", {
    name: freshName("ties", `tie_${from.name}_${to.name}`),
    buses,
    typed: isMeasured ? Math.max(0.01, miles).toFixed(2) : "",
    note: "Picked on the map. Check the route and its length.",
  });
}

// In the columns that this workbook has, wherever the planner has moved them.
function pastedRows(kind) {
  const { headers, positions } = DATA.sheets[kind];
  const row = (pick) => {
    const cells = headers.map(() => "");
    for (const [key, text] of Object.entries(PICK_KINDS[kind].cells(pick)))
      if (key in positions) cells[positions[key]] = asText(text);
    return cells.join("\t").replace(/\t+$/, "");
  };
  return picks[kind].map(row).join("\n");
}

function whereToPaste(kind) {
  const { title, firstFreeRow } = DATA.sheets[kind];
  if (firstFreeRow) return `Paste on the sheet “${title}”, in column A of the first empty row (A${firstFreeRow}).`;
  const command = DATA.workbook ? "init --study adds it to this workbook" : "init writes a workbook";
  return `Paste in cell A2 of the sheet “${title}”; dss-ordgdp ${command}.`;
}

function pickList(kind) {
  const { title, field } = PICK_KINDS[kind];
  const rows = html("textarea", { id: `rows-${kind}`, readonly: "", rows: 2, wrap: "off", "aria-label": title });
  const status = html("p", { class: "problem" });
  const refresh = () => {
    rows.value = pastedRows(kind);
    const lacksLength = kind === "ties" && picks.ties.some(({ typed }) => !(typed > 0));
    status.textContent = lacksLength ? "Type each tie's length in miles: the map cannot measure it." : "";
  };
  const entry = (pick, position) => {
    const input = field ? Object.assign(html("input", field), { value: pick.typed }) : html("span");
    input.oninput = () => {
      pick.typed = input.value;
      refresh();
    };
    const remove = () => {
      picks[kind].splice(position, 1);
      picksChanged();
    };
    const name = button(pick.name, () => select(busThing(pick.buses[0]), true), "link");
    return html("div", { class: "pick" }, name, input, button("Remove", remove, "link"));
  };
  const copy = button("Copy rows", () => {
    rows.select();
    // Unlike navigator.clipboard, this needs no permission on a page that is opened from a file.
    copy.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C to copy";
  });
  copy.id = `copy-${kind}`;
  copy.onblur = () => (copy.textContent = "Copy rows");
  refresh();
  const lengths = `Lengths are in miles, and start at ${DATA.routeOverStraight} times the straight distance.`;
  return [
    html("h3", {}, title),
    ...picks[kind].map(entry),
    status,
    rows,
    html("div", { class: "actions" }, copy),
    html("p", { class: "note" }, kind === "ties" && DATA.milesPerUnit ? `${lengths} ` : "", whereToPaste(kind)),
  ];
}

function pickedPanel() {
  const lists = Object.keys(picks).flatMap((kind) => (picks[kind].length ? pickList(kind) : []));
  return lists.length ? [html("h2", {}, "Picked"), ...lists] : [];
}

function pickedLayers() {
  const buses = [...picks.marked, ...picks.sites].flatMap((pick) => pick.buses);
  return [
    { label: "Picked tie", style: "picked-tie", spans: picks.ties.map(endsOf) },
    markerLayer("Picked", "picked", "circle", 7, endsOf({ buses: tieStart === null ? buses : [...buses, tieStart] })),
  ];
}
