// The box's own view: choosing the radar, aiming its antennas, and testing it.
const SPAN_DB = 30;
// These settings stand in the form itself, and the others under "More settings".
const FIRST_KEYS = ["start_hz", "stop_hz", "power_dbm", "antenna_gain_dbi"], ALWAYS_TABLES = ["detector", "indicator"];
// The form keeps the view from which it was opened.
let openedFrom = null, countries = null;

function drawGraph(id, graph) {
  $(id).hidden = !graph;
  if (!graph) return;
  const {decibels, noise_db, ticks} = graph, values = [...decibels, noise_db ?? decibels[0]];
  const top = 10 * Math.ceil(Math.max(...values) / 10), least = Math.max(Math.min(...values), (noise_db ?? -Infinity) - 10);
  const foot = Math.min(10 * Math.floor(least / 10), top - SPAN_DB), height = value => Math.max(2 * (value - foot) / (top - foot) - 1, -1);
  const svg = traceOf(decibels.map(height));
  if (noise_db !== null) svg.append(traceOf(decibels.map(() => height(noise_db))).firstChild);
  const row = (className, texts) => element("div", {className}, ...texts.map(text => element("span", {}, String(text))));
  fill($(id).lastElementChild, [row("levels", [top, (top + foot) / 2, foot]), svg, row("ticks", ticks)]);
}

function checkRow({name, ok, words}) {
  return element("section", {className: "check"},
    element("div", {}, element("b", {}, name), element("span", {className: `tag ${ok ? "life" : "fault"}`}, say(ok ? "passed" : "failed"))), words);
}

function drawBuilder() {
  const {builder} = live;
  $("builder").hidden = builder === undefined;
  // The box makes this view only once it has been asked for, so the first answer has none.
  $("builder").classList.toggle("is-waiting", !builder);
  $("builder").inert = !builder;
  if (!builder) return;
  show("plugged", builder.found);
  show("in-use", builder.in_use);
  $("choose-radar").classList.toggle("main", builder.radar === "none");
  $("undo-settings").hidden = !builder.can_undo;
  $("forget").hidden = !builder.can_forget;
  drawGraph("echoes", builder.echoes);
  drawGraph("s21", builder.s21);
  fill($("aim"), paragraphs(builder.echoes ? builder.aim.map(tied) : [say("no_picture")]));
  show("testing", builder.testing);
  show("outputs", builder.outputs);
  $("tests").hidden = builder.is_testing;
  $("stop-test").hidden = !builder.is_testing;
  $("testing").classList.toggle("notice", builder.is_testing);
  // What failed comes first, and then how deep the box sees.
  const first = builder.checks.filter(one => !one.ok || one.is_main);
  fill($("checks"), first.map(checkRow));
  fill($("passed"), builder.checks.filter(one => !first.includes(one)).map(checkRow));
  $("all-checks").hidden = first.length === builder.checks.length;
  countries ??= ask("api/countries", 10000).then(answer => { $("wifi").hidden = !answer.countries.length; }, () => { countries = null; });
}

const idOf = ({table, key}) => `set-${table}-${key}`;
const scaleOf = field => field.unit === "MHz" ? 1e6 : 1;

function enter(field, value) {
  const id = idOf(field);
  if (field.kind === "bool") $(id).checked = value;
  else if (field.unit === "m") offer(id, value);
  else $(id).value = typeof value === "number" ? String(value / scaleOf(field)).replace(".", say("unit.decimal_sign")) : value ?? "";
}

function entered(field) {
  const id = idOf(field), text = $(id).value.trim();
  if (field.kind === "bool") return $(id).checked;
  if (field.kind === "choice") return field.choices.find(choice => String(choice) === text);
  if (field.kind === "str") return text;
  if (field.unit === "m") return length(id);
  if (!plain(text)) return null;
  const [number, unit] = numberAndUnit(id), isWhole = field.kind === "int";
  if (!(isWhole ? Number.isInteger : Number.isFinite)(number) || !["", field.unit.toLowerCase()].includes(unit)) {
    throw new Refusal(say(isWhole ? "bad_whole" : "bad_number", {field: field.label}));
  }
  return Number((number * scaleOf(field)).toPrecision(12));
}

function fieldEntry(field) {
  const {kind, label, unit, choices, limits, help} = field, id = idOf(field);
  if (kind === "bool") return element("label", {className: "button"}, element("input", {id, type: "checkbox"}), element("span", {}, label));
  // A phone's keyboard for decimals may have no minus.
  const inputMode = kind === "str" || limits[0] < 0 ? "text" : "decimal";
  const input = kind === "choice" ? element("select", {id}, ...choices.map(value => element("option", {value}, String(value))))
    : element("input", {id, inputMode, maxLength: 32, autocapitalize: "off"});
  return element("label", {}, element("span", {}, label), unit && ` (${unit === "m" ? units : unit})`, input, element("small", {lang: "en"}, help));
}

const chosenRadar = () => openedFrom.radars.find(({name}) => name === $("radar").value);
const typedFields = () => openedFrom.fields.filter(({table, key}) => key !== "preset" && [chosenRadar().table, ...ALWAYS_TABLES].includes(table));

function drawRadarForm() {
  const {law, presets} = chosenRadar(), fields = typedFields(), inUse = openedFrom.fields.find(({key}) => key === "preset").value;
  const suggest = values => () => fields.filter(({key}) => (values[key] ?? null) !== null).forEach(field => enter(field, values[field.key]));
  $("presets").replaceChildren(...presets.map(({name, label, about, values}) => element("label", {className: "button"},
    element("input", {type: "radio", name: "preset", id: `preset-${name}`, value: name, checked: name === inUse, onchange: suggest(values)}),
    element("span", {}, label), element("span", {className: "about"}, about))));
  $("presets-hint").hidden = !presets.length;
  $("first-settings").replaceChildren(...fields.filter(({key}) => FIRST_KEYS.includes(key)).map(fieldEntry));
  $("other-settings").replaceChildren(...fields.filter(({key}) => !FIRST_KEYS.includes(key)).map(fieldEntry));
  for (const field of fields) enter(field, field.value);
  show("law", law);
  $("consent").hidden = !law;
  $("may_transmit").checked = false;
}

// Only what was changed is sent, so that everything else goes on following the configuration file.
function enteredSettings() {
  const preset = $("presets").querySelector(":checked")?.value, settings = {radar: {name: $("radar").value}, ...preset && {vna: {preset}}};
  for (const field of typedFields()) {
    const value = entered(field);
    if (value !== field.value) (settings[field.table] ??= {})[field.key] = value;
  }
  return settings;
}

function chooseRadar() {
  openedFrom = live.builder;
  const {radar, radars} = openedFrom, option = ({name, label, is_plugged_in}) => element("option", {value: name}, is_plugged_in ? say("is_plugged_in", {radar: label}) : label);
  $("radar").replaceChildren(...radars.map(option));
  $("radar").value = radars[0].is_plugged_in && !radars.find(({name}) => name === radar).is_plugged_in ? radars[0].name : radar;
  drawRadarForm();
  $("more-settings").open = false;
  openForm(say("choose_radar"), say("settings_hint"), say("save"), ["radar"], () => post("api/settings", {settings: enteredSettings(), may_transmit: $("may_transmit").checked}));
}

function testWithAPerson() {
  offer("person_m", 2);
  openForm(say("field.person_at"), say("person_hint"), say("start"), ["person"], () => {
    const person_m = length("person_m");
    if (person_m === null) throw new Refusal(say("bad_length", {field: labelOf("person_m")}));
    return post("api/test", {step: "radar", person_m});
  });
}

async function changeCountry() {
  await offerCountries();
  openForm(say("change_country"), say("country_hint"), say("save"), ["country"], () => post("api/country", {country: chosenCountry()}));
}

$("radar").onchange = drawRadarForm;
$("choose-radar").onclick = chooseRadar;
$("undo-settings").onclick = () => post("api/settings", {back_to: "before"}).catch(complain);
$("forget").onclick = () => confirm(say("ask_forget")) && post("api/settings", {back_to: "configuration"}).catch(complain);
$("self-test").onclick = () => openForm(say("self_test"), say("self_test_hint"), say("start"), [], () => post("api/test", {step: "radar"}));
$("person-test").onclick = testWithAPerson;
$("outputs-test").onclick = () => post("api/test", {step: "outputs"}).catch(complain);
$("stop-test").onclick = () => post("api/test", {step: null}).catch(complain);
$("save-sticker").onclick = () => ask("sticker", 70000).then(saveFile, complain);
$("change-country").onclick = () => changeCountry().catch(complain);
