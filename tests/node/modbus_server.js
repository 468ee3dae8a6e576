// npm's modbus-serial as a device: `node modbus_server.js PORT`, where PORT is a TCP port or a serial port's path.
const modbus = require("modbus-serial");

const values = Buffer.alloc(24);
values.writeFloatBE(4.25, 0);
values.writeInt16BE(-87, 4);
values.writeUInt16BE(0b100, 6);
values.writeDoubleLE(Math.PI, 8);
values.writeBigInt64BE(-5000000000n, 16);

const device = {
  getHoldingRegister(address) {
    if (address === 20) return 20;
    if (address >= values.length / 2) throw { modbusErrorCode: 2 };
    return values.readUInt16BE(2 * address);
  },
  getInputRegister: (address, unit) => 1000 * unit + address,
  getCoil: (address) => address === 9,
  getDiscreteInput: (address) => address !== 9,
};

const port = process.argv[2];
const server = /^\d+$/.test(port)
  ? new modbus.ServerTCP(device, { host: "127.0.0.1", port: Number(port) })
  : new modbus.ServerSerial(device, { path: port, baudRate: 19200, interval: 2 });
server.on("initialized", () => console.log("ready"));
