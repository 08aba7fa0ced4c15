// Writes with node-redis 5 through the Sentinels whose ports are the arguments. Only the data has
// a password. For each line of input it prints the port of the node that has taken a write.
import { argv, stdin, stdout } from "node:process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { createSentinel } from "redis5";

const sentinelRootNodes = argv.slice(2).map((port) => ({ host: "127.0.0.1", port: Number(port) }));
const client = createSentinel({ name: "mymaster", sentinelRootNodes, nodeClientOptions: { password: "data" } });
client.on("error", () => {}); // it connects again by itself
await client.connect();

async function write(key) {
  for (;;) {
    try {
      return await client.set(key, "node-redis");
    } catch {
      await sleep(50); // node-redis leaves trying again to its caller
    }
  }
}

for await (const key of createInterface({ input: stdin })) {
  await write(key);
  const { port } = await client.configGet("port");
  stdout.write(`${port}\n`);
}
await client.destroy();
