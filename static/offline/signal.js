// Finds out whether the site can be reached. A link that hangs, or a proxy with no site behind it, is no signal.
"use strict";

const ANSWER_WITHIN_MS = 8000;
const SLOW_AFTER_MS = 3000;
const HANG_REMEMBERED_MS = 60000;
const GATEWAY_ERRORS = [502, 504];

let hungAt = 0;

const linkHangs = () => Date.now() - hungAt < HANG_REMEMBERED_MS;
const isPage = (response) => response.headers.get("Content-Type")?.startsWith("text/html");
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// Returns who is signed in, and their CSRF token. Throws if there is no signal.
async function askSession() {
  try {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const response = await fetch(`${phone.home}offline/session`, { signal, redirect: "error" });
    if (!response.ok) throw new Error(`The site answered ${response.status}`);
    const session = await response.json();
    hungAt = 0;
    return session;
  } catch (error) {
    hungAt = ["TimeoutError", "AbortError"].includes(error.name) ? Date.now() : 0;
    throw error;
  }
}

// Fetches, however slow that is, for as long as the site answers a small question. Throws if there is no signal.
async function reach(request, options) {
  const stop = new AbortController();
  let finished = false;

  async function fetchWhole() {
    // Options would turn a navigation into another kind of request, so that is abandoned and not aborted.
    const isNavigation = request.mode === "navigate";
    const response = await (isNavigation ? fetch(request) : fetch(request, { ...options, signal: stop.signal }));
    if (GATEWAY_ERRORS.includes(response.status)) throw new Error(`A proxy answered ${response.status}`);
    // A link may hang in the middle of a page. A download can be large, and is left to the browser.
    if (!isNavigation || isPage(response)) await response.clone().arrayBuffer();
    return response;
  }

  async function watch() {
    await pause(SLOW_AFTER_MS);
    while (!finished) await askSession().then(() => pause(SLOW_AFTER_MS));
  }

  try {
    return await Promise.race([fetchWhole(), watch()]);
  } catch (error) {
    stop.abort();
    throw error;
  } finally {
    finished = true;
  }
}
