// One dialog serves every form. This file has those of a scan, of the site, and of a casualty's status.
const RANGES = {min_range_m: null, max_range_m: null, wall_range_m: 0, wall_thickness_m: 0};
const AXES = {compass: ["east", "north", "west", "south"], line: ["right", "ahead", "left", "back"]};
const SIDES = ["from-x", "to-x", "from-y", "to-y"], TEXTS = ["worksite", "team", "marker_note"];
const STATUSES = ["confirmed", "rescued", "dead", "not_a_person"];
let send = null, suggestion = null;

function openForm(title, hint, button, parts, sender) {
  $("title").textContent = title;
  show("hint", hint);
  show("save", button);
  for (const part of $("form").querySelectorAll("[id^=part-]")) part.hidden = !parts.includes(part.id.slice("part-".length));
  send = sender;
  show("refusal", "");
  $("dialog").showModal();
  $("dialog").scrollTop = 0;
}

function drawWay() {
  $("spot").hidden = !$("suggested").checked;
  for (const node of document.querySelectorAll(".on-axes")) node.hidden = !$("by-axes").checked;
  for (const node of document.querySelectorAll(".on-bearing")) node.hidden = !$("by-bearing").checked;
}

// The suggested spot is kept as it was when the form opened, since the plan may change meanwhile.
function fillLabel(label, step = null) {
  const axes = view?.facts.axes ?? "compass", [x, y, minusX, minusY] = AXES[axes];
  suggestion = step?.spot_m ?? null;
  $("may-suggested").hidden = !suggestion;
  $("may-bearing").hidden = axes === "line";
  $("ways").hidden = !suggestion && axes === "line";
  $(suggestion ? "suggested" : "by-axes").checked = true;
  $("spot").textContent = tied(step?.spot) ?? "";
  $("axes-name").textContent = say(`by_${axes}`);
  $("y-side").style.order = axes === "line" ? -1 : 0;
  for (const [axis, name, minus] of [["x", x, minusX], ["y", y, minusY]]) {
    document.querySelector(`.${axis}-name`).textContent = say(`field.${name}`);
    $(`flip-${axis}`).textContent = say(minus);
  }
  [..."xyz"].forEach((axis, k) => offer(axis, (label.position_m ?? suggestion)?.[k]));
  $("bearing").value = $("distance").value = "";
  $("name").value = label.name ?? "";
  $("note").value = label.note ?? "";
  $("everyone_moved").checked = Boolean(label.everyone_moved);
  drawWay();
}

function enteredPosition() {
  if ($("suggested").checked) return [...suggestion.slice(0, 2), length("z") ?? 0];
  const isBearing = $("by-bearing").checked, ids = isBearing ? ["bearing", "distance"] : ["x", "y"];
  const [first, second, up] = [isBearing ? degrees(ids[0]) : length(ids[0]), length(ids[1]), length("z")];
  if ([first, second, up].every(value => value === null)) return null;
  if (first === null || second === null) throw new Refusal(say("both_or_none", {first: labelOf(ids[0]), second: labelOf(ids[1])}));
  if (!isBearing) return [first, second, up ?? 0];
  if (second < 0) throw new Refusal(say("bad_length", {field: labelOf("distance")}));
  return [...[Math.sin, Math.cos].map(part => Number((second * part(first * Math.PI / 180)).toFixed(3))), up ?? 0];
}

const enteredLabel = () => ({name: $("name").value.trim(), note: $("note").value.trim(), everyone_moved: $("everyone_moved").checked, position_m: enteredPosition()});

function newScan(step = null, position_m = null) {
  const boxes = live?.boxes;
  fillLabel({position_m, everyone_moved: step?.everyone_moved}, step);
  for (const key in RANGES) offer(key, live?.settings?.[key] || null);
  // A range gate or a wall that is carried over must be seen.
  $("more").open = Object.keys(RANGES).some(key => $(key).value);
  $("which").replaceChildren(...(boxes ?? []).map(({name}) => element("option", {value: name}, name)));
  openForm(say("new_scan"), say(boxes ? "move_hint" : "start_hint"), say("start"), ["position", boxes ? "box" : "ranges"], async () => {
    const more = boxes ? {box: $("which").value} : Object.fromEntries(Object.keys(RANGES).map(key => [key, length(key) ?? RANGES[key]]));
    await post("api/scans", {...enteredLabel(), ...more});
    location.hash = "scan";
  });
}

function editScan(scan) {
  fillLabel(scan.label);
  $("more").open = true;
  openForm(scan.heading, "", say("save"), ["position"], () => post(`api/scans/${scan.id}`, enteredLabel()));
}

function drawAxes() {
  $("of-line").hidden = !$("line").checked;
  SIDES.forEach((id, k) => {
    const axis = say(`field.${AXES[$("form").elements.axes.value][k >> 1]}`);
    $(id).labels[0].firstChild.textContent = say(k % 2 ? "field.to" : "field.from", {axis});
  });
}

function editSite() {
  if (!view) return;
  const {facts} = view, {area, marker} = facts, chosen = name => $("form").elements[name].value || null;
  $("form").reset();
  for (const id of TEXTS) $(id).value = facts[id];
  for (const id of [facts.setting ?? "rubble", facts.axes, facts.rubble].filter(Boolean)) $(id).checked = true;
  $("marker").value = marker.latitude === null ? "" : `${marker.latitude}, ${marker.longitude}`;
  $("line_bearing_deg").value = facts.line_bearing_deg ?? "";
  const along = axis => area.corners_m.map(corner => corner[axis]);
  const shown = area ? [0, 1].flatMap(axis => [Math.min(...along(axis)), Math.max(...along(axis))]) : [];
  [...SIDES, "depth_m"].forEach((id, k) => offer(id, [...shown, area?.depth_m][k]));
  drawAxes();
  openForm(say("describe"), "", say("save"), facts.practice ? ["site"] : ["site", "pile"], () => post("api/facts", {
    ...Object.fromEntries(TEXTS.map(id => [id, $(id).value.trim()])),
    marker: $("marker").value, axes: chosen("axes"), line_bearing_deg: $("line").checked ? degrees("line_bearing_deg") : null,
    ...facts.practice ? {} : {setting: chosen("setting"), rubble: chosen("wetness"), area: enteredArea(area, shown)},
  }));
}

// The form shows any area as the rectangle around it, so an area keeps its corners until a side changes.
function enteredArea(area, shown) {
  const sides = SIDES.map(length), [west, east, south, north] = sides, depth_m = length("depth_m");
  if ([...sides, depth_m].every(value => value === null)) return null;
  if ([...sides, depth_m].includes(null)) throw new Refusal(say("whole_area"));
  const isSame = sides.every((metres, k) => metres === shown[k]);
  return {depth_m, corners_m: isSame ? area.corners_m : [[west, south], [east, south], [east, north], [west, north]]};
}

function editStatus(title, finds, now) {
  const setter = (status, text) => element("button", {id: `status-${status}`, value: status ?? "", className: status === now ? "main" : ""}, text);
  $("part-status").replaceChildren(...STATUSES.map(status => setter(status, capitalised(say(`status.${status}`)))), ...now ? [setter(null, say("undo_status"))] : []);
  openForm(title, say("status_hint"), "", ["status"], button => post("api/casualties", {finds, status: button.value || null}));
}

$("form").onsubmit = async event => {
  event.preventDefault();
  $("form").inert = true;
  try {
    await send(event.submitter);
    $("dialog").close();
    refreshView();
  } catch (error) {
    show("refusal", reasonOf(error));
  }
  $("form").inert = false;
};
$("cancel").onclick = () => $("dialog").close();
$("ways").onchange = drawWay;
$("compass").onchange = $("line").onchange = drawAxes;
