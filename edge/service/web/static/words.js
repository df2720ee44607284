// The box makes every sentence about the search. The page has only its own labels, which it fetches.
let words = {}, languages = {}, language = "en";

// A browser may refuse to store anything, and then a choice lasts until the page is closed.
const stored = new Proxy({}, {
  get: (held, key) => { try { return held[key] ?? localStorage.getItem(key); } catch { return held[key]; } },
  set: (held, key, value) => { held[key] = value; try { localStorage.setItem(key, value); } catch {} return true; },
});
// Phones all over the world are set to American English, so the time zone must agree before feet are assumed.
const isAmerican = navigator.language === "en-US" && /^(America\/|US\/|Pacific\/Honolulu)/.test(Intl.DateTimeFormat().resolvedOptions().timeZone);
let units = stored.units ?? (isAmerican ? "ft" : "m");

function say(code, parameters = {}) {
  return (words[code.includes(".") ? code : `page.${code}`] ?? "").replace(/\{(\w+)\}/g, (_, name) => parameters[name]);
}

async function loadWords() {
  ({words, languages, language} = await ask("api/words", 5000, {wanted: [stored.language, ...navigator.languages].filter(Boolean)}));
  if (language !== "en") stored.other = language;
  document.documentElement.lang = language;
  for (const node of document.querySelectorAll("[data-say]")) node.textContent = say(node.dataset.say);
  for (const node of document.querySelectorAll("[data-field]")) node.textContent = say(`field.${node.dataset.field}`);
  const chooser = tag => element("button", {id: `in-${tag}`, lang: tag, className: tag === language ? "own main" : "own", onclick: () => choose("language", tag)}, languages[tag]);
  fill($("languages"), Object.keys(languages).map(chooser));
  $("unreviewed").hidden = language === "en";
  drawWords();
}

async function choose(key, value) {
  stored[key] = value;
  units = stored.units ?? units;
  await loadWords().catch(complain);
}
