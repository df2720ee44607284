const SETTINGS = ["min_range_m", "max_range_m", "wall_range_m", "wall_thickness_m", "wall_permittivity"];
const AXES = ["x", "y", "z"];
let edited = null, listed = "";

function drawControls({muted_s, read_only}) {
  show("readonly", read_only);
  $("mute").textContent = muted_s ? `Unmute (${muted_s} s)` : "Mute";
  for (const button of document.querySelectorAll("main button")) button.disabled = Boolean(read_only);
}

function openForm(scan) {
  edited = scan;
  $("title").textContent = scan ? `Scan ${scan.name}` : "New scan";
  $("save").textContent = scan ? "Save" : "Start";
  $("name").value = scan ? scan.name.replace(/^\d+ ?/, "") : "";
  $("note").value = scan?.note ?? "";
  AXES.forEach((axis, k) => $(axis).value = scan?.position_m?.[k] ?? "");
  for (const key of SETTINGS) $(key).value = latest?.scan?.[key] ?? "";
  $("settings").hidden = Boolean(scan);
  show("refusal", "");
  $("dialog").showModal();
}

// A phone's number pad may have no minus, and its decimal sign may be a comma.
function number(id) {
  const text = $(id).value.trim().replace(",", ".").replace("\u2212", "-");
  if (text && !/^[+-]?(\d+\.?\d*|\.\d+)$/.test(text)) throw new Error(`${$(id).value} is not a number.`);
  return text ? Number(text) : null;
}

function entered() {
  const [x, y, z] = AXES.map(number), isPlaced = x !== null && y !== null;
  if (!isPlaced && [x, y, z].some(value => value !== null)) throw new Error("Give both x and y, or no position.");
  const body = {name: $("name").value.trim(), note: $("note").value.trim(), position_m: isPlaced ? [x, y, z ?? 0] : null};
  for (const key of edited ? [] : SETTINGS) body[key] = number(key) ?? {wall_range_m: 0, wall_thickness_m: 0, wall_permittivity: 4.5}[key] ?? null;
  return body;
}

async function submit(event) {
  event.preventDefault();
  $("save").disabled = true;
  try {
    await change(edited ? `api/scans/${edited.id}` : "api/scans", entered());
    $("dialog").close();
  } catch (error) {
    show("refusal", error.name === "Error" ? error.message : "The box did not answer.");
    $("refusal").scrollIntoView();
  }
  $("save").disabled = false;
}

function scanEntry(scan) {
  const name = `Scan ${scan.name}` + (scan.id === latest?.scan?.id ? " (now)" : "");
  const lines = [SOURCES[scan.source], ...scan.lines.slice(scan.find_lines.length)];
  const node = entry(name, scan.headline, lines.filter(Boolean), scan.find_lines);
  node.append(lastingButton(`edit-${scan.id}`, "Name, position and note", () => openForm(scan)));
  return node;
}

async function pollScans() {
  try {
    const site = await ask("api/scans", 30000), text = JSON.stringify([site, latest?.scan?.id]);
    if (text !== listed && !document.querySelector("#scans button:active")) {
      listed = text;
      $("scans").replaceChildren(...site.scans.reverse().map(scanEntry));
      $("noplan").hidden = Boolean(site.pictures);
      drawPlan(site);
    }
  } catch {
    // The banner says so.
  }
  setTimeout(pollScans, 2000);
}

$("start").onclick = () => openForm(null);
$("cancel").onclick = () => $("dialog").close();
$("form").onsubmit = submit;
$("mute").onclick = () => change("api/mute", {muted: !latest?.muted_s}).catch(complain);
$("site").onclick = () => confirm("Start a new site? These scans leave the page, and stay in the log.") && change("api/site", {}).catch(complain);
$("report").href = "report" + location.search;
for (const axis of AXES) $(`flip-${axis}`).onclick = () => $(axis).value = $(axis).value.startsWith("-") ? $(axis).value.slice(1) : `-${$(axis).value}`;
pollScans();
