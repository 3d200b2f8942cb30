// Changes that the user makes: sent to the gateway, with the token if it wants one.

import { refreshInputs } from "./live.js";

const TOKEN = "wissel-token";
const PATIENCE_MS = 15000;
const TOAST_MS = 6000;

let toastTimer;

// Gives the gateway's reply: {accepted, id} or {accepted, error, field}.
export async function write(method, path, body) {
  const token = sessionStorage.getItem(TOKEN);
  let response, reply;
  try {
    response = await fetch(`api/v1/${path}`, {
      method,
      body: body && JSON.stringify(body),
      headers: token ? { Authorization: `Bearer ${asHeader(token)}` } : {},
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    reply = await response.json();
  } catch {
    return { accepted: false, error: "no answer from the gateway: this may not have been stored" };
  }
  if (response.status === 401 && (await askToken(Boolean(token)))) return write(method, path, body);
  // If this fails, the next plan brings the lists.
  if (reply.accepted) await refreshInputs().catch(() => {});
  return reply;
}

export function remove(list, id) {
  return write("DELETE", `${list}/${encodeURIComponent(id)}`);
}

// Says what happened, with a way back if there is one.
export function tell(text, undo) {
  const toast = d3.select("#toast");
  toast.text("").append("span").text(text);
  if (undo) {
    toast
      .append("button")
      .text("Undo")
      .on("click", async () => {
        const reply = await undo();
        tell(reply.accepted ? "Undone." : sentence(reply.error));
      });
  }
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.text(""), TOAST_MS * (undo ? 2 : 1));
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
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
