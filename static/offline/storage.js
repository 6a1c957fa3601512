// What a phone keeps for one site, in IndexedDB. Both the pages and the service worker use it.
"use strict";

const phone = (() => {
  const home = new URL(self.registration?.scope ?? document.currentScript.dataset.home, location).href;
  let opening;

  function open() {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open(`sierra ${home}`, 1);
      request.onupgradeneeded = () => {
        for (const name of ["outbox", "pages", "facts"]) request.result.createObjectStore(name);
      };
      request.onsuccess = () => {
        request.result.onclose = () => { opening = undefined; };
        resolve(request.result);
      };
      request.onerror = () => reject(request.error);
    });
  }

  // Resolves once the transaction has ended. With "strict" durability, a write is then on the disk.
  async function run(name, mode, durability, operation) {
    const transaction = (await (opening ??= open())).transaction(name, mode, { durability });
    const request = operation(transaction.objectStore(name));
    return new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    });
  }

  const table = (name, durability) => ({
    get: (key) => run(name, "readonly", durability, (store) => store.get(key)),
    all: () => run(name, "readonly", durability, (store) => store.getAll()),
    put: (key, value) => run(name, "readwrite", durability, (store) => store.put(value, key)),
    delete: (key) => run(name, "readwrite", durability, (store) => store.delete(key)),
    clear: () => run(name, "readwrite", durability, (store) => store.clear()),
  });

  const outbox = table("outbox", "strict");
  return {
    // The site's address, with a final slash.
    home,
    // Forms, by key. The state of each is "waiting", "sent", "refused" or "doubtful".
    outbox,
    entries: async () => (await outbox.all()).sort((one, other) => one.order - other.order),
    // Copies of pages, by path. Each is kept with the forms that it links to.
    pages: table("pages", "relaxed"),
    // "owner" is the user whose things these are, "opened" the paths that they opened last, and "list" the
    // site's latest list of the pages to keep. "signingOut" is set until the site knows of a sign-out.
    facts: table("facts", "relaxed"),
    // The worker and every open tab tell each other here when something has changed.
    news: new BroadcastChannel(`sierra ${home}`),
  };
})();
