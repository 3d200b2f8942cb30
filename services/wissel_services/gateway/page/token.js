// Requests to the gateway, with its token if it wants one.

const TOKEN = "wissel-token";

let asking;

// Like fetch. If the gateway wants the token, the user is asked and the request is made again.
export async function ask(path, patienceMs, options = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(path, {
    ...options,
    // Not in Authorization, where it would replace the login of a proxy.
    headers: token ? { "X-Wissel-Token": asHeader(token) } : {},
    signal: AbortSignal.timeout(patienceMs),
  });
  // Another kind of challenge is a proxy's, and the browser has dealt with it.
  if (response.status !== 401 || response.headers.get("WWW-Authenticate") !== "Bearer") {
    return response;
  }
  const newer = sessionStorage.getItem(TOKEN);
  if (newer && newer !== token) return ask(path, patienceMs, options);
  asking ??= askToken(Boolean(token)).finally(() => (asking = undefined));
  return (await asking) ? ask(path, patienceMs, options) : response;
}

// A header holds bytes, so a token travels as its UTF-8.
function asHeader(text) {
  return String.fromCharCode(...new TextEncoder().encode(text));
}

function askToken(wasWrong) {
  const dialog = document.querySelector("#token");
  const input = dialog.querySelector("input");
  sessionStorage.removeItem(TOKEN);
  dialog.querySelector(".error").textContent = wasWrong ? "That is not the gateway's token." : "";
  dialog.returnValue = input.value = "";
  dialog.showModal();
  return new Promise((resolve) => {
    const closed = () => {
      if (dialog.returnValue) sessionStorage.setItem(TOKEN, input.value.trim());
      input.value = "";
      resolve(Boolean(dialog.returnValue));
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}
