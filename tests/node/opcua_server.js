// An OPC UA server on loopback. Usage: node opcua_server.js PORT FOLDER
// Each line of standard input is a JSON command, answered by "ok". FOLDER holds its certificates.
const path = require("node:path");
const readline = require("node:readline");
const opcua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const { DataType, MessageSecurityMode, SecurityPolicy, StatusCodes } = opcua;

async function main() {
  const certificates = (name) =>
    new opcua.OPCUACertificateManager({ rootFolder: path.join(folder, name), automaticallyAcceptUnknownCertificate: false });
  const trust = certificates("pki");
  const server = new opcua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: trust,
    userCertificateManager: certificates("users"),
    securityModes: [MessageSecurityMode.None, MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [SecurityPolicy.None, SecurityPolicy.Basic256Sha256],
    userManager: { isValidUser: (user, password) => user === "reader" && password === "s3cret-word" },
    serverCapabilities: { minSupportedSampleRate: 0, operationLimits: { maxMonitoredItemsPerCall: 300 } },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:scada");
  const plant = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Plant", nodeId: "s=Plant" });
  const variables = new Map();

  function set([name, milliseconds, value, status = "Good"]) {
    const variable = variables.get(name);
    variable.setValueFromSource({ dataType: variable.kind, value }, StatusCodes[status], new Date(milliseconds));
  }

  const commands = {
    add({ names, kind, history, first }) {
      for (const name of names) {
        const variable = namespace.addVariable({ organizedBy: plant, browseName: name, nodeId: `s=${name}`, dataType: kind, minimumSamplingInterval: 0 });
        variables.set(name, Object.assign(variable, { kind: DataType[kind] }));
        set([name, ...first]);
        if (history) space.installHistoricalDataNode(variable, { maxOnlineValues: 100000 });
      }
    },
    set: ({ values }) => values.forEach(set),
    trust: ({ certificate }) => trust.trustCertificate(Buffer.from(certificate, "hex")),
    start: () => server.start(),
  };
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    await commands[command.do](command);
    console.log("ok");
  }
  process.exit(0);
}

main();
