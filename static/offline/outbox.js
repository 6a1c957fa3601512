// Keeps a dispatch, receipt, count or note until the site has answered it.
//
// A form is stored before it is first sent, and is sent again until there is an answer. The site gives it one
// effect by its key, the field `_once`, which stays the same each time.
"use strict";

const FORMS_THAT_WAIT = new RegExp(SITE.formsThatWait);
const LOAD_FORMS = new RegExp(SITE.loadForms);
const COUNT_FORMS = new RegExp(SITE.countForms);
// The margin allows for a phone's clock being put right.
const SAFE_TO_REPEAT_MS = SITE.keysLastSeconds * 1000 * 0.9;
const TRY_LATER = [401, 408, 429, 503, 507];

// Stores a form, with the description that its page added. The same form twice, as by a double tap, is one entry.
// Returns nothing for a page that was left open from before someone else signed in, since that could never be sent.
async function addToOutbox(url, form) {
  const { replaces, ...about } = JSON.parse(form.get("_about"));
  if (about.owner !== (await phone.facts.get("owner") || about.owner)) return undefined;
  const fields = [...form].filter(([name]) => !["_about", "_csrf"].includes(name));
  const key = `${url} ${new URLSearchParams(fields)}`;
  const entries = await phone.entries();
  const earlier = entries.find((entry) => entry.key === key);
  // A mended form keeps its place, ahead of what was done after it.
  const { order = (entries.at(-1)?.order ?? 0) + 1, follows } = entries.find((entry) => entry.key === replaces) ?? {};
  const entry = { key, url, fields, ...about, made: Date.now(), order, follows, ...earlier };
  entry.state = "waiting";
  // The user has looked at what was refused or doubtful, and wants it sent.
  if (replaces) Object.assign(entry, { hasWaited: true, firstTry: undefined });
  await phone.outbox.put(key, entry);
  if (replaces && replaces !== key) await phone.outbox.delete(replaces);
  return entry;
}

// Sends what is waiting, in the order in which it was made, and stops at the first that gets no answer.
// `pressed` is an entry whose user is watching. The site's answer to that one is returned.
function sendOutbox(session, pressed) {
  return navigator.locks.request(`outbox ${phone.home}`, async () => {
    try {
      for (const { key } of await phone.entries()) {
        if (key === pressed?.key) break;
        // Its user may have deleted it while an earlier one was on its way.
        const entry = await phone.outbox.get(key);
        const isDue = ["waiting", "held"].includes(entry?.state) && entry.owner === session.owner;
        if (isDue) await sendLate(entry, session);
      }
      return pressed && await sendPressed(await phone.outbox.get(pressed.key) ?? pressed, session);
    } finally {
      phone.news.postMessage({});
    }
  });
}

// Holds a count back while a load from before it is not on the books, and returns whether it did.
// The count includes that load already, so recording the load after it would move the goods twice.
async function holdCount(entry) {
  const isUnsettledLoad = (other) => LOAD_FORMS.test(other.url) && other.order < entry.order && other.state !== "sent";
  if (!COUNT_FORMS.test(entry.url) || !(await phone.entries()).some(isUnsettledLoad)) return false;
  await phone.outbox.put(entry.key, { ...entry, state: "held" });
  return true;
}

async function sendLate(entry, session) {
  if (await holdCount(entry)) return;
  if (Date.now() - entry.firstTry > SAFE_TO_REPEAT_MS) {
    // It may have arrived, and the site may have forgotten its key since.
    await phone.outbox.put(entry.key, { ...entry, state: "doubtful" });
  } else {
    await noteAnswer(entry, await post(entry, session));
  }
}

async function sendPressed(entry, session) {
  if (await holdCount(entry)) return undefined;
  const response = await post(entry, session);
  // A refusal of what has just been typed is shown on its form, as it would be with no worker.
  if (wasTaken(response) || (isPage(response) && !entry.hasWaited)) await phone.outbox.delete(entry.key);
  else await noteAnswer(entry, response.clone());
  return wasTaken(response) || isPage(response) ? response : undefined;
}

// Each of these forms answers with a redirect once it has been recorded.
const wasTaken = (response) => response.type === "opaqueredirect";

async function post(entry, session) {
  await phone.outbox.put(entry.key, { ...entry, state: "waiting", firstTry: entry.firstTry ?? Date.now() });
  const response = await postAs(session.csrf, entry.url, entry.fields, { "Sierra-Follows": entry.follows ?? 0 });
  if (wasTaken(response)) await noteFollowers(entry);
  return response;
}

// Posts a form in the session whose CSRF token is given. Throws if it must be tried again later.
async function postAs(csrf, url, fields = [], headers = {}) {
  const response = await reach(url, {
    method: "POST",
    body: new URLSearchParams(fields),
    // As this does not ask for HTML, an ended session is a 401 and not a redirect to the sign-in page.
    headers: { "X-CSRF-Token": csrf, Accept: "application/json", ...headers },
    redirect: "manual",
  });
  if (TRY_LATER.includes(response.status)) throw new Error(`The site answered ${response.status}`);
  return response;
}

// The site asks again if a form's figures have changed. Those that wait behind this one were made knowing of it.
async function noteFollowers(taken) {
  for (const entry of await phone.entries()) {
    if (entry.url !== taken.url || entry.order <= taken.order) continue;
    await phone.outbox.put(entry.key, { ...entry, follows: (entry.follows ?? 0) + 1 });
  }
}

async function noteAnswer(entry, response) {
  const outcome = wasTaken(response) ? { state: "sent" } : { state: "refused", refusal: await response.text() };
  // The user may have signed out while it was on its way.
  if (await phone.outbox.get(entry.key)) await phone.outbox.put(entry.key, { ...entry, ...outcome });
}
