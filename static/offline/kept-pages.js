// Keeps copies of the pages that the site lists, and shows them when there is no signal.
//
// What the user is browsing is never stored. Each copy is asked for with the header `Sierra-Copy`, and the site
// draws it without personal data.
"use strict";

const MAX_OPENED = 20;
const MAX_FORMS_A_PAGE = 6;
const WORTH_KEEPING = /^\/((request|resource)\/[\w-]+|copy\?uri=[^&]*\/request\/[\w-]+|stocktakes\/\d+)$/;

// Returns a URL's path below the site's address, in one spelling.
function pathOf(url) {
  const { pathname, searchParams } = new URL(url, phone.home);
  searchParams.sort();
  const query = String(searchParams).replaceAll("%2F", "/").replaceAll("%3A", ":");
  return pathname.slice(new URL(phone.home).pathname.length - 1) + (query && `?${query}`);
}

const urlOf = (path) => phone.home + path.slice(1);

async function noteOpened(url) {
  const path = pathOf(url);
  if (!WORTH_KEEPING.test(path)) return;
  const others = (await phone.facts.get("opened") ?? []).filter((each) => each !== path);
  await phone.facts.put("opened", [path, ...others].slice(0, MAX_OPENED));
}

// Fetches the pages that have changed, one at a time so as to leave room on a thin link, and drops the rest.
async function refreshPages(owner) {
  const hasGone = async () => await phone.facts.get("owner") !== owner;
  // The time is taken first, since the answer may be slow and says nothing of what happened meanwhile.
  const checked = Date.now();
  const list = await listOfPages();
  if (await hasGone()) return;
  await phone.facts.put("list", list);
  const kept = new Map((await phone.pages.all()).map((page) => [page.path, page]));
  for (const path of kept.keys()) {
    if (!list.pages.some((page) => page.path === path)) await phone.pages.delete(path);
  }
  for (const [order, page] of list.pages.entries()) {
    const held = kept.get(page.path);
    const isCurrent = held?.stamp === page.stamp && held.files === String(SITE.files);
    const copies = isCurrent ? held.copies : await copiesOf(page.path);
    if (await hasGone()) return;
    await phone.pages.put(page.path, { ...page, order, checked, copies, files: String(SITE.files) });
  }
}

async function listOfPages() {
  const opened = new URLSearchParams((await phone.facts.get("opened") ?? []).map((path) => ["opened", path]));
  const held = await phone.facts.get("list");
  const response = await reach(urlOf(`/offline/pages?${opened}`), { headers: { "If-None-Match": held?.tag ?? "" } });
  if (response.status === 304) return held;
  if (!response.ok) throw new Error(`The site answered ${response.status}`);
  return { tag: response.headers.get("ETag"), pages: await response.json() };
}

// Returns a page and the forms that it links to which can wait, by path.
async function copiesOf(path) {
  const page = await fetchCopy(path);
  const copies = { [pathOf(urlOf(path))]: page };
  const links = [...(page?.html ?? "").matchAll(/ href="(\/[^"]*)"/g)].map(([, href]) => href.replaceAll("&amp;", "&"));
  const forms = new Set(links.filter((href) => FORMS_THAT_WAIT.test(href) && !href.includes("?page=")).map(pathOf));
  for (const form of [...forms].slice(0, MAX_FORMS_A_PAGE)) copies[form] ??= await fetchCopy(form);
  return copies;
}

async function fetchCopy(path) {
  const headers = { Accept: "text/html", "Sierra-Copy": "1" };
  const response = await reach(urlOf(path), { headers, redirect: "manual", cache: "no-store" });
  if (TRY_LATER.includes(response.status)) throw new Error(`The site answered ${response.status}`);
  if (!response.ok) return undefined;
  return { html: await response.text(), policy: response.headers.get("Content-Security-Policy") };
}

// Returns the copy of a page as a response, or undefined. For a step whose own form is not kept, as a dispatch
// note's code may name, that is the request's page.
async function keptPage(url, mark = "kept") {
  const path = pathOf(url);
  const alias = FORMS_THAT_WAIT.test(url) && new URL(url).searchParams.get("request") || path;
  const pages = await phone.pages.all();
  const page = pages.find((each) => each.copies[path]) ?? pages.find((each) => each.aliases.includes(alias));
  const copy = page?.copies[path] ?? page?.copies[pathOf(urlOf(page.path))];
  if (!copy) return undefined;
  const shown = encodeURIComponent(urlOf(page.copies[path] ? path : page.path));
  const html = copy.html
    .replace("<html", `<html data-copy="${mark}" data-checked="${page.checked}" data-shown="${shown}"`)
    // With the key of an earlier showing, a second load of the same size would pass for a repeat of the first.
    .replace(/(name="_once" value=")[^"]*/g, (_whole, start) => start + crypto.randomUUID());
  const headers = { "Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": copy.policy };
  return new Response(html, { headers });
}
