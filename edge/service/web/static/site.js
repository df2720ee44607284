// What changes with the site: the next step, the plan, the scans and the hand-over.
const SCANS_A_PAGE = 10, SNAP_PIXELS = 24;
let skipped = 0, asked = 0, drawn = 0;

const STEP_BUTTONS = {
  site: () => [say("describe"), editSite],
  scan: step => step.spot_m ? [say("scan_there"), () => newScan(step)] : [],
  place: step => [say("give_position"), () => editScan(view.scans.find(scan => scan.id === step.scan_id))],
  handover: () => [say("handover"), () => location.hash = "handover"],
  box: () => [say("to_the_box"), () => location.hash = "box"],
  none: () => [],
};

function drawStep() {
  const step = live?.step ?? view?.step, [text, onclick] = step ? STEP_BUTTONS[step.action](step) : [];
  show("step", tied(step?.headline));
  show("advice", step?.advice);
  show("go", text);
  $("go").onclick = onclick;
  show("start", say(step?.spot_m ? "other_spot" : "new_scan"));
  $("start").classList.toggle("main", step?.action === "scan" && !text);
}

function answerEntry({kind, headline, advice, details, finds, status}, where) {
  const id = `${where}-${kind}-${finds[0] ?? ""}`;
  return element("section", {className: `answer ${kind}`, id: finds.length ? id : ""},
    element("b", {}, tied(headline)), ...paragraphs([advice]),
    where === "plan" && details && element("small", {}, details),
    finds.length && changer(`set-${id}`, say("set_status"), () => editStatus(headline, finds, status)));
}

function findRow({number, dismissed, status, words, times}, where) {
  const isSure = () => dismissed || confirm(say("ask_dismiss", {find: words}));
  const toggle = () => isSure() && change(`api/finds/${number}`, {dismissed: !dismissed}).catch(complain);
  return element("section", {className: dismissed ? "find dismissed" : "find"}, element("b", {}, words), ...paragraphs([times]),
    element("div", {className: "row"},
      !status && changer(`${where}-dismiss-${number}`, say(dismissed ? "undo" : "that_was_me"), toggle),
      (status || !dismissed) && changer(`${where}-status-${number}`, say("set_status"), () => editStatus(words, [number], status))));
}

const scanParts = (scan, where) => [
  ...scan.finds.map(find => findRow(find, where)), ...paragraphs(scan.lines), changer(`${where}-edit-${scan.id}`, say("edit"), () => editScan(scan)),
];

const scanEntry = (scan, where) => element("details", {id: `${where}-${scan.id}`, className: "scan"},
  element("summary", {}, element("span", {}, scan.heading), element("span", {className: `tag ${scan.look}`}, scan.result)), ...scanParts(scan, where));

function drawPlan() {
  $("noplan").hidden = !($("drawn").hidden = !view.drawings);
  view.drawings?.forEach(({svg}, k) => {
    const image = $(k ? "aside" : "above"), source = `data:image/svg+xml,${encodeURIComponent(svg)}`;
    if (image.src !== source) image.src = source;
  });
  fill($("answers"), view.answers.map(answer => answerEntry(answer, "plan")));
  fill($("scans"), view.scans.map(scan => scanEntry(scan, "plan")));
  const last = view.scan_count - skipped;
  $("shown").textContent = `${last - view.scans.length + 1}–${last} / ${view.scan_count}`;
  $("pages").hidden = $("shown").hidden = view.scan_count <= SCANS_A_PAGE;
  $("later").disabled = !skipped;
  $("earlier").disabled = last <= SCANS_A_PAGE;
}

function scanWhereTapped({offsetX, offsetY}) {
  if (!view?.drawings || live?.read_only) return;
  const {width, origin, pixels_a_metre} = view.drawings[0], zoom = width / $("above").clientWidth, {step} = view;
  const spot = [offsetX * zoom - origin[0], origin[1] - offsetY * zoom].map(pixels => pixels / pixels_a_metre);
  const isSuggested = step.spot_m && Math.hypot(spot[0] - step.spot_m[0], spot[1] - step.spot_m[1]) * pixels_a_metre < SNAP_PIXELS;
  if (isSuggested) newScan(step);
  else newScan(null, [...spot.map(metres => Number((metres / METRES_IN[units]).toFixed(1)) * METRES_IN[units]), 0]);
}

// The buttons that save one site. Their ids end in `suffix`.
function savers(site = {}, suffix = "") {
  const query = () => ({...site, time: phoneTime()});
  const fetched = path => () => ask(path, 120000, query()).then(saveFile, complain);
  const saver = (id, words, onclick, look = "") => element("button", {id: id + suffix, className: `own ${look}`, onclick}, say(words));
  // An archive may be larger than the phone's memory, so the browser itself fetches it.
  return [
    [saver("report", "save_report", fetched("report"), "main"), saver("archive", "save_archive", () => download(address("archive.zip", query())))],
    [saver("geojson", "geojson", fetched("map.geojson")), saver("kml", "kml", fetched("map.kml"))],
  ].map(pair => element("div", {className: "row"}, ...pair));
}

function drawHandover() {
  show("site", view.title);
  show("facts", view.marker);
  show("radio", view.radio.join("\n"));
  fill($("savers"), savers());
}

// The clipboard's own interface needs HTTPS, which a box does not have.
function copyRadioText() {
  getSelection().selectAllChildren($("radio"));
  if (!document.execCommand("copy")) return;
  getSelection().removeAllRanges();
  show("copy", say("copied"));
  setTimeout(() => show("copy", say("copy")), 2000);
}

async function drawEarlierSites() {
  $("sites").replaceChildren(...paragraphs([say("reading")]));
  const entry = ({site, title, lines}) => element("article", {}, element("b", {}, title), ...paragraphs(lines), ...savers({site}, `-${site}`));
  const entries = await ask("api/sites", 120000).then(({sites}) => sites.map(entry), error => paragraphs([reasonOf(error)]));
  $("sites").replaceChildren(...entries.length ? entries : paragraphs([say("no_other_sites")]));
}

async function refreshView() {
  const turn = ++asked, wanted = part() === "box" ? "scan" : part();
  try {
    const answer = await ask(`api/view/${wanted}`, 60000, {plan: {skip: skipped}, handover: {time: phoneTime()}}[wanted]);
    if (turn < drawn) return;
    [view, drawn] = [answer, turn];
    if (wanted === "plan") drawPlan();
    else if (wanted === "handover") drawHandover();
    else {
      fill($("found"), view.answers.map(one => answerEntry(one, "now")));
      fill($("live"), live?.boxes ? [] : view.scans.map(scan => scanEntry(scan, "now")));
    }
    $("reveal").hidden = Boolean(view.facts.hidden_m);
    drawStep();
  } catch {
    // The banner says so.
  }
}

function turnPage(by) {
  skipped = Math.max(skipped + by * SCANS_A_PAGE, 0);
  refreshView();
}

function newSite() {
  if (!live?.speed && !confirm(say("ask_new_site"))) return;
  change("api/site", {}).then(() => { $("others").open = false; location.hash = "scan"; }, complain);
}

$("start").onclick = () => newScan();
$("above").onclick = scanWhereTapped;
$("describe").onclick = editSite;
$("copy").onclick = copyRadioText;
$("earlier").onclick = () => turnPage(1);
$("later").onclick = () => turnPage(-1);
$("new-site").onclick = newSite;
$("others").ontoggle = () => $("others").open && drawEarlierSites();
$("reveal").onclick = () => confirm(say("ask_reveal")) && post("api/pile", {reveal: true}).then(() => location.hash = "plan", complain);
