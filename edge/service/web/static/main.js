const PARTS = ["scan", "plan", "handover", "box"];
// A box serves a practice beside its real site, one folder down.
const isGuest = location.pathname.endsWith("/practice/");

const part = () => PARTS.find(name => location.hash === `#${name}`) ?? PARTS[0];

function showPart() {
  document.body.dataset.view = part();
  for (const name of PARTS) {
    $(`view-${name}`).hidden = name !== part();
    $(`to-${name}`).classList.toggle("main", name === part());
  }
  skipped = 0;
  scrollTo(0, 0);
}

function drawWords() {
  for (const node of document.querySelectorAll(".units")) node.textContent = say(units === "ft" ? "in_feet" : "in_metres");
  // English is one tap away from any other language, and that language is one tap away from English.
  const other = language === "en" ? stored.other : "en";
  show("english", languages[other]);
  $("english").onclick = () => choose("language", other);
  for (const id of ["m", "ft"]) $(id).classList.toggle("main", id === units);
  drawAlerts();
  if (live) {
    refreshLive();
    refreshView();
  }
}

for (const id of ["m", "ft"]) $(id).onclick = () => choose("units", id);

function leavePractice() {
  if (isGuest) location.replace(`../${location.search}`);
}

$("practise").onclick = async () => {
  if (live?.speed && !isGuest) return newSite();
  $("practise").dataset.busy = true;
  if (!isGuest) show("practise", say("starting"));
  await post("api/practice", {running: !isGuest}).then(() => isGuest ? leavePractice() : location.assign(`practice/${location.search}`), complain);
  delete $("practise").dataset.busy;
};

async function keep(refresh, milliseconds) {
  await refresh();
  setTimeout(keep, milliseconds, refresh, milliseconds);
}

onhashchange = () => { showPart(); refreshView(); };
showPart();
setInterval(drawBanner, 500);
refreshLive().then(() => { keep(refreshLive, 500); keep(refreshView, 1500); });
