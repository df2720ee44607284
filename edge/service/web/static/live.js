// What changes each second: the banner, those in view, and the box itself.
const STALE_MS = 4000, TELL_TIME_MS = 10000, USUAL_SPEED = 10;
let liveAt = 0, toldAt = 0, fastSpeed = USUAL_SPEED;

function drawBanner() {
  const age = Date.now() - liveAt, why = say(isRefused ? "wrong_token" : "reconnecting");
  const [look, title, meaning] = !live ? ["stale", say("state.no_data") || "…", why]
    : age < STALE_MS ? [live.look, live.title, live.meaning]
    : ["stale", say("state.stale"), `${say("no_news", {seconds: Math.round(age / 1000)})} ${why}`];
  $("banner").className = look;
  $("banner").style.setProperty("--letters", Math.max(8, title.length));
  document.body.classList.toggle("is-stale", age >= STALE_MS);
  show("state", title);
  show("meaning", meaning);
}

function traceOf(points) {
  const [svg, line] = ["svg", "polyline"].map(tag => document.createElementNS($("shapes").namespaceURI, tag));
  svg.setAttribute("viewBox", `0 -1.1 ${points.length - 1} 2.2`);
  svg.setAttribute("preserveAspectRatio", "none");
  line.setAttribute("points", points.map((y, x) => `${x},${-y}`).join(" "));
  svg.append(line);
  return svg;
}

// A person is called what the plan calls them, which lasts for the whole site.
function card({look, find, range, alarm, lines, trace}) {
  const who = look === "motion" ? "" : view?.names[find] ?? say("not_placed");
  return element("article", {className: `card ${look}`},
    element("div", {}, element("span", {className: "range"}, range), element("span", {}, who)),
    alarm && element("p", {className: "alarm"}, alarm), ...paragraphs(lines.slice(0, 1)),
    trace.length > 1 && traceOf(trace), lines[1] && element("small", {}, lines[1]));
}

function boxCard({name, scan_id, look, state, lines}) {
  const scan = view?.scans.find(one => one.id === scan_id);
  return element("article", {id: `box-${scan_id}`},
    element("div", {}, element("bdi", {}, name), element("span", {className: `tag ${look}`}, state)), ...paragraphs(lines),
    scan && element("details", {}, element("summary", {}, say("details")), ...scanParts(scan, "box")));
}

function drawWaterfall(fall) {
  $("falls").hidden = !fall;
  if (!fall) return;
  const canvas = $("waterfall"), pen = canvas.getContext("2d"), [near, far] = fall.range_m, [from, to] = live.gate_m ?? fall.range_m;
  canvas.width = fall.rows[0].length;
  canvas.height = fall.rows.length;
  fall.rows.forEach((row, y) => (row || []).forEach((decibels, x) => {
    const shade = 255 * (1 - Math.min(1.5 * decibels / fall.top_db, 1));
    const range = near + (far - near) * (x + .5) / row.length, isInGate = range >= from - .1 && range <= to + .1;
    pen.fillStyle = isInGate ? `rgb(${shade},${shade},${shade})` : `rgb(${.7 * shade},${.8 * shade},${shade})`;
    pen.fillRect(x, y, 1, 1);
  }));
  const tick = k => say(units === "ft" ? "unit.feet" : "unit.metres", {number: Math.round((near + (far - near) * k / 4) / METRES_IN[units])});
  fill($("scale"), [0, 1, 2, 3, 4].map(k => element("span", {}, tick(k))));
}

function drawLive() {
  document.body.classList.toggle("has-boxes", Boolean(live.boxes));
  document.body.classList.toggle("is-practice", Boolean(live.speed));
  $("mark").textContent = live.mark;
  $("to-scan").textContent = say(live.boxes ? "boxes" : "this_scan");
  $("to-box").textContent = say(live.boxes ? "this_phone" : "box");
  fill($("notices"), paragraphs([...live.notices, live.read_only && say("read_only")], "notice"));
  fill($("alarms"), (live.cards ?? []).filter(one => one.alarm).map(card));
  fill($("cards"), (live.cards ?? []).filter(one => !one.alarm).map(card));
  fill($("boxes"), (live.boxes ?? []).map(boxCard));
  fill($("cautions"), paragraphs(live.cautions, "notice"));
  fill($("events"), paragraphs(live.events ?? []));
  show("cautioned", live.cautions.length && say("cautions", {number: live.cautions.length}));
  show("coverage", live.coverage);
  show("health", live.health);
  show("mute", live.muted_s ? say("unmute", {seconds: live.muted_s}) : say("mute"));
  show("speed", say(live.speed > 1 ? "real_time" : "fast"));
  show("new-site", say(live.speed ? "new_practice" : "new_site"));
  if (!$("practise").dataset.busy) show("practise", say(isGuest ? "leave_practice" : live.speed ? "new_practice" : "start_practice"));
  $("practice-hint").hidden = Boolean(live.speed);
  for (const button of document.querySelectorAll("main button:not(.own)")) button.disabled = Boolean(live.read_only);
  drawWaterfall(live.waterfall);
  drawBuilder();
  drawStep();
}

// A box has no clock of its own. It is told when the page opens, and again after it has restarted.
function tellTime({has_time, read_only}) {
  if (read_only || (toldAt && (has_time || Date.now() - toldAt < TELL_TIME_MS))) return;
  toldAt = Date.now();
  post("api/time", {time: phoneTime()}).catch(() => {});  // Its scans then say that their times are unverified.
}

async function refreshLive() {
  try {
    if (!words["page.plan"]) await loadWords();
    const hadStep = Boolean(live?.step);
    live = await ask("api/live", 3000, part() === "box" ? {box: 1} : {});
    liveAt = Date.now() - 1000 * live.age_s;
    if (live.speed > 1) fastSpeed = live.speed;
    if (hadStep && !live.step) refreshView();
    drawLive();
    tellTime(live);
    if (live.look !== "fault") noteFinds(live.breathing, live.silent);
  } catch {
    // The banner turns stale by itself.
  }
  drawBanner();
}

$("mute").onclick = () => post("api/mute", {muted: !live?.muted_s}).catch(complain);
$("speed").onclick = () => post("api/pile", {speed: live.speed > 1 ? 1 : fastSpeed}).catch(complain);
