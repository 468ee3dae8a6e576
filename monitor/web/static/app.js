// The frame around every page, and the loop that draws it once a second and whenever something arrives.

import { forgetUnused, outdated, redraw, send, use } from "./api.js";
import { classes, h, render } from "./dom.js";
import { chooseUnits, configure, count, duration, now, number, setClock, unitSystem, when } from "./format.js";
import { alarmPage } from "./pages/alarm.js";
import { alarmsPage } from "./pages/alarms.js";
import { catchmentPage } from "./pages/catchment.js";
import { fleetPage } from "./pages/fleet.js";
import { healthPage } from "./pages/health.js";
import { pumpPage } from "./pages/pump.js";
import { recordPage } from "./pages/record.js";
import { reportsPage } from "./pages/reports.js";
import { signInPage } from "./pages/sign-in.js";
import { spillPage } from "./pages/spill.js";
import { stationPage } from "./pages/station.js";
import { tell } from "./parts/dialog.js";
import { empty, heading, loaded, priorityMark } from "./parts/widgets.js";
import { link, route } from "./route.js";

const root = document.getElementById("app");
let shownView;

function page([section = "stations", id, part, pump, ...rest], summary) {
  if (section === "stations" && id == null) return fleetPage(summary);
  if (section === "stations" && part == null) return stationPage(id);
  if (section === "stations" && part === "pumps" && pump && !rest.length) return pumpPage(id, pump);
  if (section === "stations" && part === "record" && pump == null) return recordPage(id);
  if (section === "stations" && part === "catchment" && pump == null) return catchmentPage(id);
  if (section === "reports" && id == null) return reportsPage();
  if (section === "spills" && id != null && part == null) return spillPage(id);
  if (section === "alarms" && part == null) return id == null ? alarmsPage(summary) : alarmPage(id);
  if (section === "health" && id == null) return healthPage();
  return [heading("No such page"), empty(h("a", { href: link([]) }, "Go to the stations"))];
}

function bar(...content) {
  const brand = h("a", { class: "brand", href: link([]) }, h("img", { src: "static/icon.svg", alt: "", width: 24, height: 24 }), "Wetwell");
  return h("header", { class: "bar" }, h("div", null, brand, content));
}

function navigation(summary) {
  const current = (route().parts[0] ?? "stations").replace("spills", "reports");
  const tab = (section, text, ...badge) => h("a", { href: link([section]), "aria-current": section === current && "page" }, text, badge);
  const { alarms, unacknowledged, worst_priority: worst, faults } = summary ?? {};
  const fresh = unacknowledged > 0 && h("span", { class: "tag", title: `${unacknowledged} to acknowledge` }, `${number(unacknowledged, 0)} new`);
  return h(
    "nav",
    { "aria-label": "Main" },
    tab("stations", "Stations"),
    tab("alarms", "Alarms", alarms > 0 && [priorityMark(worst), h("b", null, number(alarms, 0))], fresh),
    tab("reports", "Reports"),
    tab("health", "Monitor", faults > 0 && h("span", { class: "tag" }, count(faults, "fault"))),
  );
}

function tools({ user, sign_in_required: guarded }) {
  const other = unitSystem() === "us" ? "si" : "us";
  const switchUnits = () => {
    chooseUnits(other);
    redraw();
  };
  const signOut = () => send("DELETE", "session").catch((error) => tell("You are still signed in", error.message));
  return h(
    "div",
    { class: "tools" },
    h("time", null, when(now(), "clock")),
    h("button", { onclick: switchUnits, title: `Change to ${other.toUpperCase()} units` }, `${unitSystem().toUpperCase()} units`),
    guarded && [h("span", { class: "who" }, `${user.name}, ${user.role}`), h("button", { onclick: signOut }, "Sign out")],
  );
}

function banner({ error, received }) {
  const age = duration((performance.now() - received) / 1000);
  // The age is kept out of the alert, or a screen reader would say it all again each second.
  const cause = h("b", { role: "alert" }, `Not live. ${error?.message ?? "Wetwell is slow to answer."}`);
  return h("div", { class: "banner" }, h("p", null, cause, ` What you see is ${age} old.`));
}

function signedIn(session, place) {
  configure(session);
  const { data: summary, received } = use("summary", 2);
  if (summary) setClock(summary.time, received);
  const content = page(route().parts, summary);
  const late = outdated();
  const main = h("main", { class: classes(late && "offline"), tabindex: -1, "data-key": place }, content);
  const skip = h("button", { class: "skip", onclick: () => root.querySelector("main").focus() }, "Skip to the page");
  const fresh = summary?.unacknowledged ? `(${summary.unacknowledged}) ` : "";
  document.title = `${late ? "Not live: " : fresh}${main.querySelector("h1")?.textContent ?? "Console"} · Wetwell`;
  return [skip, h("div", { class: "top" }, bar(navigation(summary), tools(session)), late && banner(late)), main];
}

function signedOut(session) {
  document.title = "Wetwell";
  return [bar(), h("main", { "data-key": "sign-in" }, loaded(session, signInPage))];
}

function draw() {
  const place = `/${route().parts.join("/")}`;
  const view = `${place} ${route().query.offset}`;
  const session = use("session", 30);
  render(root, session.data?.user ? signedIn(session.data, place) : signedOut(session));
  forgetUnused();
  if (view !== shownView) scrollTo(0, 0);
  shownView = view;
}

for (const event of ["redraw", "hashchange", "visibilitychange"]) addEventListener(event, draw);
setInterval(draw, 1000);
root.replaceChildren();
draw();
