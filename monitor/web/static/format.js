// SI values and UTC times as an operator reads them: in their units, and the utility's time zone.

const ALIKE_EVERYWHERE = { minutes: { name: "min", size: 60 }, energy: { name: "kWh", size: 1 }, hours: { name: "h", size: 3600 }, percent: { name: "%", size: 0.01 }, count: { name: "", size: 1 } };
const FIXED_DECIMALS = { hours: 1, percent: 1, count: 0 };

const settings = { session: null, offset: performance.timeOrigin / 1000, formats: new Map() };

export function configure(session) {
  if (settings.session && zone() !== session.display.timezone) settings.formats.clear();
  settings.session = session;
}

// A browser may forbid storage. The choice of units then lasts until the page is closed.
function storage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

let chosenUnits = storage((kept) => kept.getItem("wetwell.units"));

export function chooseUnits(system) {
  chosenUnits = system;
  storage((kept) => kept.setItem("wetwell.units", system));
}

export const unitSystem = () => chosenUnits ?? settings.session.display.units;
export const unit = (quantity) => ALIKE_EVERYWHERE[quantity] ?? settings.session.display.unit_systems[unitSystem()][quantity];
export const zone = () => settings.session.display.timezone;
export const currency = () => settings.session.display.currency;
export const alarmTitle = (kind) => settings.session.display.alarm_titles[kind] ?? words(kind);

// Each figure has the one name that the reports and Grafana give it too.
export const described = (name) => ({ ...settings.session.display.figures[name], field: name.split(".").at(-1) });
export const titleOf = (name) => described(name).title;
export const methodTitle = (name) => words(settings.session.display.method_titles[name] ?? name);
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const mayOperate = () => settings.session.user.role === "operator";

// Three significant digits, as in alarms and reports.
const decimalsFor = (value) => (value ? Math.min(4, Math.max(0, 2 - Math.floor(Math.log10(Math.abs(value))))) : 0);

export function number(value, decimals = decimalsFor(value)) {
  const rounded = Number(value.toFixed(decimals)) || 0;
  return rounded.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }).replace("-", "−");
}

export const signedPercent = (share) => `${share >= 0.0005 ? "+" : ""}${number(share * 100, 1)}`;

export const convert = (value, quantity) => (value == null ? null : value / unit(quantity).size);

export function figure(value, quantity) {
  const shown = convert(value, quantity);
  const most = { share: 0, energy_per_volume: 4 }[quantity] ?? 2;
  return number(shown, FIXED_DECIMALS[quantity] ?? Math.min(decimalsFor(shown), most));
}

export const show = (value, quantity) => (value == null ? "unknown" : `${figure(value, quantity)} ${unit(quantity).name}`);

// The half-width of a 95 % interval. It is rounded up, so that it never reads as narrower than it is.
export function plusMinus(value, uncertainty, quantity) {
  if (uncertainty == null || (!value && !uncertainty)) return "";
  const decimals = Math.min(2, decimalsFor(convert(Math.max(Math.abs(value), uncertainty), quantity)));
  return `± ${number(Math.ceil(convert(uncertainty, quantity) * 10 ** decimals) / 10 ** decimals, decimals)}`;
}

export function showWithin(value, uncertainty, quantity = "flow") {
  if (value == null) return "unknown";
  return [figure(value, quantity), plusMinus(value, uncertainty, quantity), unit(quantity).name].filter(Boolean).join(" ");
}

export function duration(span) {
  if (span == null) return "unknown";
  if (span < 120) return `${Math.max(0, Math.round(span))} s`;
  if (span < 7200) return `${Math.round(span / 60)} min`;
  return span < 172800 ? `${number(span / 3600, span % 3600 && span < 36000 ? 1 : 0)} h` : `${number(span / 86400, span % 86400 ? 1 : 0)} days`;
}

export const count = (amount, noun) => `${number(amount, 0)} ${noun}${amount === 1 ? "" : "s"}`;

export const seconds = (iso) => Date.parse(iso) / 1000;
export const iso = (time) => new Date(Math.round(time) * 1000).toISOString().replace(".000", "");

// Ages count from the daemon's clock, as a phone's may be wrong.
export function setClock(time, received) {
  settings.offset = seconds(time) - received / 1000;
}
export const now = () => settings.offset + performance.now() / 1000;
export const ago = (time) => `${duration(now() - seconds(time))} ago`;

const STYLES = {
  clock: { hour: "2-digit", minute: "2-digit", second: "2-digit", timeZoneName: "short" },
  time: { hour: "2-digit", minute: "2-digit" },
  second: { hour: "2-digit", minute: "2-digit", second: "2-digit" },
  day: { month: "short", day: "numeric" },
  month: { month: "short", year: "numeric" },
  minute: { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit" },
  exact: { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit" },
  full: { year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit" },
  fields: { year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" },
};

function formatter(style) {
  if (!settings.formats.has(style)) {
    settings.formats.set(style, new Intl.DateTimeFormat("en-US", { ...STYLES[style], hourCycle: "h23", timeZone: zone() }));
  }
  return settings.formats.get(style);
}

export function when(time, style) {
  const moment = typeof time === "string" ? seconds(time) : time;
  return formatter(style ?? (Math.abs(now() - moment) > 300 * 86400 ? "full" : "minute")).format(moment * 1000);
}

// To and from the text of a datetime-local input, which here means the utility's time and not the browser's.
export function toWallClock(time) {
  const part = Object.fromEntries(formatter("fields").formatToParts(time * 1000).map(({ type, value }) => [type, value]));
  return `${part.year}-${part.month}-${part.day}T${part.hour}:${part.minute}`;
}

export function fromWallClock(text) {
  const wall = seconds(`${text}Z`);
  const corrected = (guess) => guess + wall - seconds(`${toWallClock(guess)}Z`);
  return corrected(corrected(wall)); // twice, in case the first step crosses a change of the clocks
}
