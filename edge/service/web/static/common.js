"use strict";
// `live` and `view` are the latest Live and View of edge/service/web/protocol.py.
let live = null, view = null, isRefused = false;

const $ = id => document.getElementById(id);

// A child that is text stays text, and one that is empty is left out.
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

function show(id, text) {
  $(id).hidden = !text;
  if ($(id).textContent !== (text || "")) $(id).textContent = text || "";
}

// Changes only what differs, so that an open section stays open, and a button stays under the finger.
// A node whose id has changed is about something else, and is replaced.
function fill(parent, nodes) {
  nodes.forEach((fresh, k) => {
    const old = parent.childNodes[k];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) old.replaceWith(fresh);
    else if (old.nodeType === Node.TEXT_NODE) old.data === fresh.data || (old.data = fresh.data);
    else {
      for (const {name} of [...old.attributes]) if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const {name, value} of fresh.attributes) if (name !== "open") old.setAttribute(name, value);
      old.onclick = fresh.onclick;
      fill(old, [...fresh.childNodes]);
    }
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

// A number in large type stays on one line with its unit.
const tied = text => text?.replace(/(\d) (?=\p{L})/gu, "$1\u00a0");
const paragraphs = (lines, className = "") => lines.filter(Boolean).map(line => element("p", {className}, line));
const changer = (id, text, onclick) => element("button", {id, onclick, disabled: Boolean(live?.read_only)}, text);

// The page's own query holds the token.
function address(path, more = {}) {
  const query = new URLSearchParams(location.search);
  for (const [name, value] of Object.entries({lang: language, units, ...more})) query.set(name, value);
  return `${path}?${query}`;
}

class Refusal extends Error {}

async function ask(path, milliseconds, query = {}, options = {}) {
  const abort = new AbortController(), timer = setTimeout(() => abort.abort(), milliseconds);
  try {
    const answer = await fetch(address(path, query), {...options, signal: abort.signal});
    isRefused = answer.status === 401;
    if (answer.status === 410) leavePractice();
    if (!answer.ok) throw new Refusal(await answer.text());
    const [, plain, full] = answer.headers.get("Content-Disposition")?.match(/filename="(.*)"(?:.*UTF-8''(.*))?/) ?? [];
    return plain ? new File([await answer.blob()], decodeURIComponent(full ?? plain)) : await answer.json();
  } finally {
    clearTimeout(timer);
  }
}

const post = (path, body) => ask(path, 70000, {}, {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)});
const change = (path, body) => post(path, body).then(() => { refreshView(); });
const capitalised = text => text.charAt(0).toLocaleUpperCase(language) + text.slice(1);
const reasonOf = error => error instanceof Refusal ? capitalised(error.message) : say("no_answer");
const complain = error => alert(reasonOf(error));

function download(href, name = "") {
  element("a", {href, download: name}).click();
}

function saveFile(file) {
  const href = URL.createObjectURL(file);
  download(href, file.name);
  setTimeout(URL.revokeObjectURL, 60000, href);
}

// ISO 8601, in the phone's own time zone.
function phoneTime() {
  const ahead = -new Date().getTimezoneOffset(), two = value => String(Math.floor(value)).padStart(2, "0");
  const zone = `${ahead < 0 ? "-" : "+"}${two(Math.abs(ahead) / 60)}:${two(Math.abs(ahead) % 60)}`;
  return new Date(Date.now() + 60000 * ahead).toISOString().slice(0, 19) + zone;
}
