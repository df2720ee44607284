// The first start. The phone makes the page's token itself, so that it can ask again if an answer is lost.
const LETTERS = "abcdefghjkmnpqrstuvwxyz23456789", TOKEN_LETTERS = 20;
let access = null;

const newToken = () => Array.from(crypto.getRandomValues(new Uint32Array(TOKEN_LETTERS)), number => LETTERS[number % LETTERS.length]).join("");

function showStage(name) {
  for (const id of ["unclaimed", "claimed", "switched"]) $(id).hidden = id !== name;
  $("access").hidden = !access;
}

async function claim(country) {
  access = await post("api/claim", {country, token: stored.claim});
  show("network", access.network);
  show("password", access.password);
  show("address", access.page);
  $("open").href = `${access.page}#box`;
  showStage("claimed");
}

const trying = step => async () => {
  document.body.inert = true;
  show("refusal", "");
  await step().catch(error => show("refusal", reasonOf(error)));
  document.body.inert = false;
};

function drawWords() {
  offerCountries().catch(complain);
}

$("claim").onclick = trying(async () => {
  const country = chosenCountry();
  // A box that is claimed again gets a new token. One that has just been claimed knows the last one.
  if (stored.claim && await claim("").then(() => true, () => false)) return;
  stored.claim = newToken();
  await claim(country);
});
$("save-sticker").onclick = () => saveFile(new File([access.sticker], access.file, {type: "text/html"}));
$("switch").onclick = trying(async () => {
  await post("api/switch", {token: stored.claim});
  stored.claim = "";
  showStage("switched");
});

showStage("unclaimed");
loadWords().then(() => stored.claim && claim("")).catch(() => {});  // It is then still to be claimed.
