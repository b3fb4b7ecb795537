// Security keys need this script. All else works without it.

function report(text, field) {
  const banner = document.getElementById("problem");
  banner.textContent = text;
  banner.scrollIntoView({ block: "center" });
  field?.setAttribute("aria-invalid", "true");
  field?.focus();
}

// prepare fills in a form's hidden fields before it is sent.
function prepare(script, fill) {
  const form = document.querySelector(`form[data-script="${script}"]`);
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      await fill(form.elements, form);
      form.submit();
    } catch (error) {
      const known = { InvalidStateError: "You have already added that key.", NotAllowedError: "The key did not answer. Try again." };
      report(known[error.name] ?? error.message, error.cause);
    }
  });
}

prepare("add-key", async (fields, form) => {
  const reply = await fetch(form.action, { method: "POST", headers: { Accept: "application/json" }, body: new URLSearchParams(new FormData(form)) });
  const answer = await reply.json().catch(() => ({ Problem: "That did not work. Load the page again." }));
  if (answer.Problem) throw new Error(answer.Problem, { cause: fields[answer.Field] });
  const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(answer.Options.publicKey);
  fields.registration.value = answer.ID;
  fields.credential.value = JSON.stringify(await navigator.credentials.create({ publicKey }));
});

prepare("use-key", async (fields) => {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(JSON.parse(fields.offer.value).webauthn.publicKey);
  fields.answer.value = "webauthn:" + JSON.stringify(await navigator.credentials.get({ publicKey }));
});

// A field of names completes its last word.
for (const input of document.querySelectorAll("[data-suggest]")) {
  let timer, asking;
  const suggest = async () => {
    asking?.abort();
    asking = new AbortController();
    const [, before, word] = input.value.match(/^(.*?)([^\s,]*)$/s);
    try {
      const reply = await fetch(`${input.dataset.suggest}&q=${encodeURIComponent(word)}`, { signal: asking.signal });
      input.list.replaceChildren(...(await reply.json()).map((name) => new Option("", before + name)));
    } catch {
      // Typing still works.
    }
  };
  input.addEventListener("focus", suggest);
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(suggest, 150);
  });
}

for (const button of document.querySelectorAll("[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    const copied = navigator.clipboard.writeText(document.getElementById(button.dataset.copy).textContent.trim());
    button.textContent = await copied.then(() => "Copied", () => "Select it and copy it by hand");
  });
}

if (document.querySelector("[data-reload]")) setTimeout(() => location.reload(), 2000);
