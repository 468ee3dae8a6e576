// An edge node on npm's sparkplug-client. Each line of input is a call, [method, ...arguments], and it prints
// "birth" whenever it should give birth: on connecting, and when a rebirth is asked for.
const client = require("sparkplug-client").newClient({
  serverUrl: `tcp://127.0.0.1:${process.argv[2]}`,
  username: "", password: "", groupId: "sewer", edgeNode: "elm", clientId: "elm-node",
});
client.on("birth", () => console.log("birth"));
client.on("ncmd", (payload) => {
  if (payload.metrics.some((metric) => metric.name === "Node Control/Rebirth" && metric.value === true)) {
    console.log("rebirth");
  }
});
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const [method, ...given] = JSON.parse(line);
  client[method](...given);
}).on("close", () => process.exit());
