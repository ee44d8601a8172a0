// Sets up the plan's page, and shows the storm that is picked.

const picker = byId("storm-picker");
const colouring = byId("colouring"); // absent with no AC check
const stormMap = new FeederMap(byId("storm-map"), "The feeder in the storm that is picked");

const caseName = (position) => (position ? `Storm ${DATA.cases[position].label}` : DATA.cases[0].label);

async function unpack(position) {
  const bytes = Uint8Array.from(atob(DATA.cases[position].packed), (character) => character.charCodeAt(0));
  const state = await new Response(
    new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")),
  ).json();
  state.limits = position ? STORM_LIMITS : NORMAL_LIMITS;
  if (state.lowSteps) {
    let sum = 0;
    const thousandths = state.lowSteps.map((step) => (sum += step));
    state.low = thousandths.map((low) => low / 1000);
    state.high = thousandths.map((low, bus) => (low + state.highOverLow[bus]) / 1000);
  }
  return state;
}

function stormFacts(state) {
  const isVerdict = (label) => label === "Criteria" || label === "AC check";
  const fact = ([label, value]) =>
    html(
      "div",
      {},
      html("dt", {}, label),
      html(
        "dd",
        {},
        isVerdict(label) ? html("span", { class: "badge", "data-verdict": value }, value) : value,
      ),
    );
  const list = (title, tag, items) => (items.length ? [html("h4", {}, title), html(tag, {}, ...items)] : []);
  return [
    html("dl", {}, ...state.facts.map(fact)),
    ...list(
      "What the AC check found",
      "ul",
      state.findings.map((text) => html("li", {}, text)),
    ),
    ...unitMeters(state),
    ...list(
      "What the operator does",
      "ol",
      state.steps.map((step) => html("li", {}, html("b", {}, `${step.action}: `), step.detail)),
    ),
    ...(state.steps.length ? [] : [remark("The operator has nothing to do.")]),
  ];
}

async function showPicked() {
  const position = Number(picker.value);
  const state = await unpack(position);
  if (position !== Number(picker.value)) return; // another was picked meanwhile
  stormMap.show(
    stormLayers(state, colouring?.value),
    (bus) => describeBus(bus, state),
    (edge) => describeEdge(edge, state),
  );
  byId("storm-facts").replaceChildren(...stormFacts(state));
  byId("voltage-profile")?.replaceChildren(...voltageProfile(state));
  byId("storm-title").textContent = caseName(position);
}

function pickNeighbour(step) {
  picker.selectedIndex = (picker.selectedIndex + step + picker.length) % picker.length;
  showPicked();
}

function setUpPicker() {
  const positions = new Map();
  DATA.cases.forEach(({ label, notes, packed }, position) => {
    if (!packed) return;
    picker.add(new Option(notes ? `${label} (${notes})` : label, position));
    positions.set(label, position);
  });
  picker.value = DATA.firstCase;
  picker.onchange = showPicked;
  colouring?.addEventListener("change", showPicked);
  byId("previous-storm").onclick = () => pickNeighbour(-1);
  byId("next-storm").onclick = () => pickNeighbour(1);
  for (const link of document.querySelectorAll(".storm-link")) {
    if (!positions.has(link.textContent)) link.replaceWith(link.textContent);
    link.onclick = () => {
      picker.value = positions.get(link.textContent);
      showPicked();
    };
  }
}

new FeederMap(byId("plan-map"), "The feeder with its upgrades and critical loads").show(
  planLayers(),
  (bus) => describeBus(bus),
  (edge) => describeEdge(edge),
);
byId("voltage-ranges")?.append(...voltageRanges());
for (const link of document.querySelectorAll("td > a[data-kind]")) {
  link.onclick = () => void window.showOnMap(link.dataset.kind, link.dataset.name);
}
setUpPicker();
showPicked();
