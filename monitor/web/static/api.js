// Talking to the daemon. A view asks for what it needs with `use`, and is drawn again when that arrives.

const PATIENCE_MS = 10_000;
const RETRY_MS = 2_000;
const GRACE_MS = 6_000;

const resources = new Map();
const used = new Set();

export const redraw = () => dispatchEvent(new Event("redraw"));

export function address(parts, query = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value != null && value !== ""));
  return parts.map(encodeURIComponent).join("/") + (String(search) ? `?${search}` : "");
}

async function call(method, path, body) {
  let reply, answer;
  try {
    reply = await fetch(`api/v1/${path}`, {
      method,
      body: body && JSON.stringify(body),
      headers: { "X-Requested-With": "wetwell", ...(body && { "Content-Type": "application/json" }) },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    answer = await reply.json();
  } catch {
    throw new Error("Wetwell is not answering.");
  }
  if (reply.status === 401 && path !== "session") expire("session");
  if (!reply.ok) throw Object.assign(new Error(answer.error), { status: reply.status });
  return answer;
}

// What is known of `path` now: {data, error, received}. It is fetched again once older than `seconds`.
// Paths that share a `slot` show each other's data while loading, so that a list does not blink as one types.
export function use(path, seconds, slot = path) {
  if (!resources.has(slot)) resources.set(slot, { due: 0 });
  const resource = resources.get(slot);
  used.add(slot);
  resource.loading = resource.path !== path;
  if (!resource.busy && (resource.loading || performance.now() >= resource.due)) load(resource, path, seconds);
  return resource;
}

async function load(resource, path, seconds) {
  Object.assign(resource, { busy: true, due: Infinity });
  let outcome;
  try {
    outcome = { data: await call("GET", path), error: null, received: performance.now() };
  } catch (error) {
    outcome = { error, data: resource.path === path ? resource.data : undefined };
  }
  const refused = outcome.error?.status < 500 && outcome.error.status !== 401;
  const unfinished = outcome.data?.complete === false;
  const wait = refused ? 15 * RETRY_MS : outcome.error ? RETRY_MS : unfinished ? 0 : seconds * 1000 - 200;
  // A change made while this was under way has set `due` to 0, and may be missing from the answer.
  Object.assign(resource, outcome, { path, seconds, busy: false, due: resource.due && performance.now() + wait });
  redraw();
}

export async function send(method, path, body) {
  try {
    return await call(method, path, body);
  } finally {
    for (const slot of resources.keys()) expire(slot);
    redraw();
  }
}

function expire(slot) {
  if (resources.has(slot)) resources.get(slot).due = 0;
}

// Something on show that could not be renewed in time, if there is any.
export function outdated() {
  const late = ({ received, seconds }) => performance.now() > received + seconds * 1000 + GRACE_MS;
  return [...used].map((slot) => resources.get(slot)).find((each) => each.data && (each.error || late(each)));
}

// Called after each drawing. Without it a page left an hour ago would flash its old values on return.
export function forgetUnused() {
  for (const slot of resources.keys()) if (!used.has(slot)) resources.delete(slot);
  used.clear();
}
