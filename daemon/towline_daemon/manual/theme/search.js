// Search with Lunr, which MkDocs puts beside the pages. These are plain scripts, since a page in a folder cannot load modules.

const MOST_RESULTS = 30, EXCERPT_LENGTH = 220;
// Lunr's own list of such words also has "no" and "off", which mean something here.
const FILLERS = new Set("a an and are can do does for how i in is it my of the to what why".split(" "));
const root = document.documentElement.dataset.root;
const box = document.getElementById("search"), results = document.getElementById("results");
let loading;

function loadScript(name) {
  return new Promise((resolve, reject) => {
    document.head.append(Object.assign(document.createElement("script"), { src: root + name, onload: resolve, onerror: reject }));
  });
}

// MkDocs lists each page once whole, and once for each heading. Only the headings are searched.
async function loadIndex() {
  await Promise.all([loadScript("search/lunr.js"), loadScript("search/sections.js")]);
  const pageTitles = new Map(manualSections.map((each) => [each.location, each.title]));
  const sections = manualSections.filter((each) => each.location.includes("#"))
    .map((each, id) => ({ ...each, id, page: pageTitles.get(each.location.split("#")[0]) }));
  lunr.tokenizer.separator = /[^\p{L}\p{N}_]/u;
  const index = lunr(function () {
    this.pipeline.remove(lunr.stopWordFilter);
    this.field("title", { boost: 5 });
    this.field("text");
    for (const section of sections) this.add(section, { boost: isForProgrammers(section) ? 0.3 : 1 });
  });
  return { index, sections };
}

const isForProgrammers = (section) => /^(api-|ge0mlib\/|files\/)/.test(section.location);

// The words are never read as Lunr's query language, so `--crs` and `error: no fix` find what they say.
function find(index, words) {
  const lookUp = (term, options) => index.query((query) => query.term(term, options));
  const found = new Map();
  for (const word of words) {
    const whole = lookUp(word, {});
    const begun = whole.length ? whole : lookUp(word, { wildcard: lunr.Query.wildcard.TRAILING, usePipeline: false });
    const misspelt = begun.length || word.length < 5 ? begun : lookUp(word, { editDistance: 1 });
    for (const { ref, score } of misspelt) {
      const sum = found.get(ref) ?? { ref, words: 0, score: 0 };
      found.set(ref, { ref, words: sum.words + 1, score: sum.score + score });
    }
  }
  const best = [...found.values()].sort((a, b) => b.words - a.words || b.score - a.score);
  return best.filter((each) => each.words === best[0].words);
}

function make(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

// The part of the text that has the most of the words.
function excerpt(text, words) {
  const anyWord = new RegExp(`\\b(${words.join("|")})`, "giu");
  const wordsFrom = (at) => new Set(text.slice(at, at + EXCERPT_LENGTH / 2).toLowerCase().match(anyWord)).size;
  const places = [...text.matchAll(anyWord)].map((match) => match.index);
  const best = places.reduce((most, at) => (wordsFrom(at) > wordsFrom(most) ? at : most), places[0] ?? 0);
  const start = text.lastIndexOf(" ", best - 40) + 1;
  const shown = (start ? "…" : "") + text.slice(start, start + EXCERPT_LENGTH) + (start + EXCERPT_LENGTH < text.length ? "…" : "");
  return make("p", ...shown.split(anyWord).map((part, at) => (at % 2 ? make("mark", part) : part)));
}

function result(section, words) {
  const link = make("a", section.page === section.title ? section.title : `${section.page} › ${section.title}`);
  link.href = root + section.location;
  link.onclick = closeSearch;
  return make("li", link, excerpt(section.text, words));
}

function closeSearch() {
  box.value = "";
  results.hidden = true;
}

async function search() {
  const status = results.querySelector("p");
  results.hidden = !box.value.trim();
  status.textContent = "Searching…";
  try {
    const { index, sections } = await (loading ??= loadIndex());
    const words = [...new Set(lunr.tokenizer(box.value).map(String))].filter((word) => !FILLERS.has(word));
    const found = find(index, words);
    const hasPhrase = ({ ref }) => sections[ref].text.toLowerCase().includes(box.value.trim().toLowerCase());
    if (words.length > 1) found.sort((a, b) => hasPhrase(b) - hasPhrase(a));
    results.querySelector("ol").replaceChildren(...found.slice(0, MOST_RESULTS).map(({ ref }) => result(sections[ref], words)));
    if (!found.length) status.textContent = "Nothing was found.";
    else status.textContent = `Sections with ${found[0].words < words.length ? "some of " : ""}your words: ${found.length}`;
    if (!results.hidden) scrollTo(0, 0);
  } catch {
    loading = undefined;
    status.textContent = "The search could not be loaded. If this page came from the dashboard, check that it is running.";
  }
}

box.oninput = search;
box.onkeydown = (event) => event.key === "Enter" && !results.hidden && results.querySelector("a")?.click();
document.getElementById("menu").onclick = closeSearch;
