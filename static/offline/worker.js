// The service worker's events. `/service-worker.js` defines SITE, and loads this after the scripts that it uses.
"use strict";

const FILES = `sierra ${phone.home}`;
const OFFLINE_PAGE = `${phone.home}offline`;
const NO_SIGNAL_PAGE = `${phone.home}offline/no-signal`;

addEventListener("install", (event) => {
  event.waitUntil(keepFiles().then(() => skipWaiting()));
});

addEventListener("activate", (event) => {
  event.waitUntil(dropOldFiles().then(() => clients.claim()));
});

addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.mode === "navigate") {
    event.respondWith(request.method === "POST" ? submit(request) : show(request));
  } else if (SITE.files.some((file) => new URL(file, location).pathname === new URL(request.url).pathname)) {
    event.respondWith(file(request));
  }
});

// An open page asks for this when it loads, when the phone finds a network, and from time to time.
addEventListener("message", (event) => {
  event.waitUntil(catchUp(event.data.opened).catch(() => phone.news.postMessage({ signal: false })));
});

// Some browsers wake the worker when the signal returns, though no page is open.
addEventListener("sync", (event) => {
  event.waitUntil(checkSession().then((session) => sendOutbox(session)));
});

async function keepFiles() {
  const cache = await caches.open(FILES);
  await cache.addAll(SITE.files);
  // It outlasts a sign-out, so it is asked for as a stranger. A proxy that wants a password may refuse that.
  await cache.add(new Request(NO_SIGNAL_PAGE, { credentials: "omit" })).catch(console.error);
}

const noSignalPage = () => caches.match(NO_SIGNAL_PAGE, { cacheName: FILES, ignoreVary: true });

async function dropOldFiles() {
  const cache = await caches.open(FILES);
  const current = [...SITE.files, NO_SIGNAL_PAGE].map((file) => new URL(file, location).href);
  for (const request of await cache.keys()) if (!current.includes(request.url)) await cache.delete(request);
}

// A page that was kept before an upgrade names the files of its time, and makes do with today's.
async function file(request) {
  const cache = await caches.open(FILES);
  const otherVersion = () => cache.match(request, { ignoreSearch: true, ignoreVary: true });
  return await cache.match(request, { ignoreVary: true }) ?? reach(request).catch(otherVersion);
}

async function show(request) {
  const copy = () => keptPage(request.url).catch(() => undefined);
  try {
    // A browser may ask for a page while the worker is still starting, and hand that answer to `fetch`. It would
    // be drawn for the user who has signed out, so the browser is told to ask again.
    if (await finishSigningOut()) return Response.redirect(request.url, 303);
    return (linkHangs() && await copy()) || await reach(request);
  } catch {
    return await copy() ?? await keptPage(OFFLINE_PAGE, "missing") ?? await noSignalPage() ?? Response.error();
  }
}

async function submit(request) {
  if (request.url === SIGN_OUT) return signOut(request);
  const form = FORMS_THAT_WAIT.test(request.url) && await request.clone().formData();
  const entry = form && form.has("_about") && await addToOutbox(request.url, form).catch(console.error);
  return entry ? sendOrKeep(entry, request) : sendOrStay(request);
}

async function sendOrKeep(entry, request) {
  try {
    const session = linkHangs() ? {} : await checkSession();
    // The page is from before someone else signed in. The site refuses it, and says so.
    if (session.owner && session.owner !== entry.owner) return await fetch(request);
    const answer = session.owner && await sendOutbox(session, entry);
    if (answer) return answer;
  } catch {
    registration.sync?.register("outbox").catch(() => {});
  }
  return Response.redirect(OFFLINE_PAGE, 303);
}

// Any other form is sent now or not at all. An empty answer leaves its page on the screen, with all that was typed.
async function sendOrStay(request) {
  let failure = "not-sent";
  try {
    await finishSigningOut();
    await askSession();
    failure = "no-answer";
    return await fetch(request);
  } catch {
    phone.news.postMessage({ failure, form: request.url });
    return new Response(null, { status: 204 });
  }
}

async function catchUp(opened) {
  const session = await checkSession();
  phone.news.postMessage({ signal: true, owner: session.owner });
  if (!session.owner) return;
  if (opened) await noteOpened(opened);
  await sendOutbox(session);
  await navigator.locks.request(`pages ${phone.home}`, () => refreshPages(session.owner));
  phone.news.postMessage({});
}

// Asks who is signed in, and forgets what is not theirs. When a session has merely ended, the outbox stays for
// its user's next sign-in.
async function checkSession() {
  await finishSigningOut();
  const session = await askSession();
  if (session.owner !== await phone.facts.get("owner")) {
    await forgetPages();
    await phone.facts.put("owner", session.owner);
  }
  for (const entry of session.owner ? await phone.entries() : []) {
    if (entry.owner !== session.owner) await phone.outbox.delete(entry.key);
  }
  return session;
}
