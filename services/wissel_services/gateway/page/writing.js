// Changes that the user makes: sent to the gateway, with the token if it wants one.

import { refreshInputs } from "./live.js";
import { ask } from "./token.js";

const PATIENCE_MS = 15000;
const TOAST_MS = 6000;

let toastTimer;

// Gives the gateway's reply: {accepted, id} or {accepted, error, field}.
export async function write(method, path, body) {
  let reply;
  try {
    const options = { method, body: body && JSON.stringify(body) };
    reply = await (await ask(`api/v1/${path}`, PATIENCE_MS, options)).json();
  } catch {
    return { accepted: false, error: "no answer from the gateway: this may not have been stored" };
  }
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
