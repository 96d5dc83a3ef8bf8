// Asking before acting, and telling when an action failed.

import { CallError, messageOf } from "./api.js";
import { button, h, setText } from "./dom.js";
import { bind, staleness } from "./live.js";

/** @param {unknown} error */
function failure(error) {
  const isUnsure = error instanceof CallError && [0, 503].includes(error.status);
  const outcome = isUnsure ? "No answer, so it may or may not have been done" : "Refused";
  return `${outcome}: ${messageOf(error)}`;
}

/**
 * Runs `act` once the operator agrees. A refusal keeps the dialog open. Without a field to fill
 * in, Enter cancels.
 * @param {{title: string, body: Child, verb: string, act: () => Promise<unknown>,
 *   evenIfStale?: boolean}} question
 */
export function ask({ title, body, verb, act, evenIfStale }) {
  let isBusy = false;
  const problem = h("p", { class: "problem", role: "alert" });
  const cancel = button("Cancel", () => dialog.close());
  const agree = bind(h("button", "primary", verb), [], (element) => {
    element.disabled = isBusy || (!evenIfStale && Boolean(staleness()));
  });
  const form = h("form", "", h("h2", "", title), body, problem, h("div", "actions", cancel, agree));
  const dialog = h("dialog", { "aria-label": title }, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    isBusy = agree.disabled = cancel.disabled = true;
    await act().then(
      () => dialog.close(),
      (error) => (dialog.open ? setText(problem, failure(error)) : notify(error)),
    );
    isBusy = cancel.disabled = false;
  });
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  form.querySelector("input")?.select();
}

/**
 * Shows the latest failure until it is dismissed.
 * @param {unknown} error
 */
export function notify(error) {
  document.querySelector(".notice")?.remove();
  const dismiss = button("Dismiss", () => notice.remove());
  const notice = h("div", { class: "notice", role: "alert" }, failure(error), dismiss);
  document.body.append(notice);
}
