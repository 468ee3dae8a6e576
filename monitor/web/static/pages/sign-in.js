import { redraw, send } from "../api.js";
import { h } from "../dom.js";

let problem = "";

async function signIn(event) {
  event.preventDefault();
  const form = event.target;
  try {
    await send("POST", "session", Object.fromEntries(new FormData(form)));
    problem = "";
  } catch (error) {
    problem = error.message;
    form.elements.password.select();
    redraw();
  }
}

export const signInPage = () =>
  h(
    "form",
    { class: "card sign-in", onsubmit: signIn },
    h("h1", null, "Sign in"),
    h("label", null, "Name", h("input", { name: "name", autocomplete: "username", autocapitalize: "none", required: true, autofocus: true })),
    h("label", null, "Password", h("input", { name: "password", type: "password", autocomplete: "current-password", required: true })),
    h("p", { class: "problem", role: "alert" }, problem),
    h("button", { class: "primary" }, "Sign in"),
  );
