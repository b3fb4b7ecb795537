// Security keys. Everything else works without a script.

// prepare fills in a form's hidden fields before it is sent.
function prepare(form, fill) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      await fill(form.elements, form);
      form.submit();
    } catch (error) {
      const problem = document.getElementById("problem");
      problem.textContent = error.name === "InvalidStateError" ? "You have already added that key." : error.message;
      problem.scrollIntoView({ block: "center" });
    }
  });
}

prepare(document.getElementById("add-key"), async (fields, form) => {
  const reply = await fetch("/account/key/begin", { method: "POST", body: new URLSearchParams(new FormData(form)) });
  if (!reply.ok) throw new Error(reply.status === 401 ? "Your session has ended. Log in again." : await reply.text());
  const { ID, Options } = await reply.json();
  const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(Options.publicKey);
  fields.registration.value = ID;
  fields.credential.value = JSON.stringify(await navigator.credentials.create({ publicKey }));
});

prepare(document.getElementById("use-key"), async (fields) => {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(JSON.parse(fields.offer.value).webauthn.publicKey);
  fields.answer.value = "webauthn:" + JSON.stringify(await navigator.credentials.get({ publicKey }));
});
