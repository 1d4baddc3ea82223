// Runs a passkey's ceremony, and sends the form around the button with the authenticator's answer.
(() => {
  const button = /** @type {HTMLButtonElement} */ (document.getElementById("passkey"));
  const { form, dataset } = button;
  if (!form || !window.PublicKeyCredential) return;
  button.hidden = false;
  document.getElementById("passkey-unsupported")?.remove();

  /** @param {string} text */
  const bytes = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  /** @param {ArrayBuffer} buffer */
  const text = (buffer) =>
    btoa(String.fromCharCode(...new Uint8Array(buffer))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  /** @param {string} [id] */
  const show = (id) => {
    for (const own of ["passkey-failed", "passkey-exists"]) document.getElementById(own)?.toggleAttribute("hidden", own !== id);
  };

  /** @param {AbortSignal} signal */
  const options = async (signal) => {
    if (dataset.options) return JSON.parse(dataset.options);
    const body = new URLSearchParams({ token: dataset.token ?? "" });
    const response = await fetch(dataset.url ?? "", { method: "POST", body, signal });
    if (!response.ok) throw new Error(response.statusText);
    return response.json();
  };

  /**
   * @param {any} publicKey The options, with their binary members in base64url.
   * @param {AbortSignal} signal
   * @param {"conditional"} [mediation]
   */
  const ask = (publicKey, signal, mediation) => {
    Object.assign(publicKey, { challenge: bytes(publicKey.challenge), extensions: {} });
    if (!publicKey.user) return navigator.credentials.get({ publicKey, mediation, signal });
    publicKey.user.id = bytes(publicKey.user.id);
    for (const known of publicKey.excludeCredentials ?? []) known.id = bytes(known.id);
    return navigator.credentials.create({ publicKey, signal });
  };

  // A browser runs one ceremony at a time, so a new one ends the one that autofill waits in.
  let running = new AbortController();
  let refresh = 0;
  /** @param {"conditional"} [mediation] */
  const run = async (mediation) => {
    running.abort();
    clearTimeout(refresh);
    const { signal } = (running = new AbortController());
    // Autofill may wait for longer than a ceremony lasts.
    if (mediation) refresh = setTimeout(autofill, 240000);
    const { ceremony, publicKey } = await options(signal);
    const { id, rawId, type, response } = /** @type {PublicKeyCredential} */ (await ask(publicKey, signal, mediation));
    const names = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];
    const parts = names.filter((name) => Reflect.get(response, name)).map((name) => [name, text(Reflect.get(response, name))]);
    form.ceremony.value = ceremony;
    form.credential.value = JSON.stringify({ id, rawId: text(rawId), type, response: Object.fromEntries(parts) });
    form.submit();
    // The page may come back from the browser's cache, and must then not send this answer with a password.
    form.credential.value = "";
  };

  const autofill = async () => {
    const { signal } = running;
    const isAvailable = "autofill" in dataset && (await PublicKeyCredential.isConditionalMediationAvailable?.());
    // The button may have been pressed meanwhile.
    if (isAvailable && !signal.aborted) run("conditional").catch(() => {});
  };

  const start = () => {
    show();
    run().catch((error) => {
      if (error.name === "AbortError") return;
      show(error.name === "InvalidStateError" ? "passkey-exists" : "passkey-failed");
      autofill();
    });
  };

  // Without a password this is the form's main button, so the Enter key presses it and the fields are checked first.
  if (button.classList.contains("primary")) {
    button.type = "submit";
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      start();
    });
  } else {
    button.addEventListener("click", start);
  }
  if (dataset.options) start();
  else autofill();
})();
