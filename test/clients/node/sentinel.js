// Writes with ioredis through the Sentinels whose ports are the arguments. For each line
// of input it prints the port of the node that has taken a write.
import { argv, stdin, stdout } from "node:process";
import { createInterface } from "node:readline";
import Redis from "ioredis";

const sentinels = argv.slice(2).map((port) => ({ host: "127.0.0.1", port: Number(port) }));
const client = new Redis({ sentinels, name: "mymaster", maxRetriesPerRequest: null });
client.on("error", () => {}); // it connects again by itself

for await (const key of createInterface({ input: stdin })) {
  await client.set(key, "ioredis");
  const [, port] = await client.config("GET", "port");
  stdout.write(`${port}\n`);
}
client.disconnect();
