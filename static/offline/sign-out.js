// Signs out, with or without a signal. The phone is cleared at once, and the site is told when it can be reached.
//
// No script can delete the session's cookie. So until the site has been told, the worker opens none of its pages.
"use strict";

const SIGN_OUT = `${phone.home}sign-out`;

const oneAtATime = (work) => navigator.locks.request(SIGN_OUT, work);

// Returns the answer to the form's own request.
function signOut(request) {
  return oneAtATime(async () => {
    await forgetEverything().then(() => phone.facts.put("signingOut", true)).catch(console.error);
    phone.news.postMessage({ signedOut: true });
    try {
      await askSession();
      const response = await reach(request);
      if (wasTaken(response)) await phone.facts.delete("signingOut").catch(console.error);
      return response;
    } catch {
      registration.sync?.register("outbox").catch(() => {});
      return await noSignalPage() ?? Response.error();
    }
  });
}

// Ends the session of a user who has signed out with no signal, and returns whether there was one.
// Throws if there is still no signal.
async function finishSigningOut() {
  const isDue = () => phone.facts.get("signingOut").catch(() => false);
  if (!await isDue()) return false;
  await oneAtATime(async () => {
    const { csrf } = await isDue() ? await askSession() : {};
    if (csrf) await postAs(csrf, SIGN_OUT);
    await phone.facts.delete("signingOut");
  });
  return true;
}

async function forgetPages() {
  await phone.facts.clear();
  await phone.pages.clear();
}

async function forgetEverything() {
  await forgetPages();
  await phone.outbox.clear();
}
