// Opens a dispatch note's receipt at the address that the user gives. The note says only which page of that site.
const form = document.getElementById("own-site");
const path = location.hash.slice(1);

form.hidden = !/^(requests?\/|copy\?)/.test(path);
form.elements.address.value = localStorage.getItem("own site") ?? "";
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = form.elements.address.value.trim().replace(/\/+$/, "");
  // A site with no public address seldom has a certificate.
  const address = /^https?:\/\//i.test(typed) ? typed : `http://${typed}`;
  localStorage.setItem("own site", address);
  location.assign(`${address}/${path}`);
});
