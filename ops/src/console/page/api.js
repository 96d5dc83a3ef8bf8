// Calls to the console's own process, which passes them on to the cluster.

const READ_LIMIT_MS = 30_000;

/** Moves a token from the address into the tab's storage, out of the history and of sight. */
export function takeToken() {
  const given = /^#token=(\w+)$/.exec(location.hash);
  if (given) {
    sessionStorage.setItem("token", given[1]);
    history.replaceState(null, "", "#/cluster");
  }
  return Boolean(given);
}

export class CallError extends Error {
  /** @param {number} status HTTP's, or 0 without an answer @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/**
 * @template {keyof Calls} Name
 * @param {Name} name
 * @param {Calls[Name][0]} request
 * @returns {Promise<Calls[Name][1]>}
 */
export async function call(name, request) {
  const response = await fetch(`api/${name}`, {
    method: "POST",
    headers: { Authorization: `Bearer ${sessionStorage.getItem("token")}` },
    body: JSON.stringify(request),
    // A button's release must arrive even if the tab is closing.
    ...(name === "act" ? { keepalive: true } : { signal: AbortSignal.timeout(READ_LIMIT_MS) }),
  }).catch(() => {
    throw new CallError(0, "the console's process does not answer");
  });
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => ({ error: response.statusText }));
  throw new CallError(response.status, refusal.error);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
