// The BullMQ queue of `make bench`, on the server whose port is the argument. For each
// number on standard input it runs that many jobs to completion, and then prints a line.
import { argv, exit, stdin, stdout } from "node:process";
import { createInterface } from "node:readline";
import { Queue, Worker } from "bullmq";

const connection = { host: "127.0.0.1", port: Number(argv[2]) };
const bulk = 100;
const queue = new Queue("bench", { connection, defaultJobOptions: { removeOnComplete: true } });
const workers = Array.from({ length: 2 }, () => new Worker("bench", async (job) => job.data.n, { connection, concurrency: 32 }));

let left = 0;
for (const worker of workers) {
  worker.on("completed", () => {
    if (--left === 0) stdout.write("done\n");
  });
}
for (const part of [queue, ...workers]) {
  part.on("error", (error) => {
    throw error;
  });
}

for await (const line of createInterface({ input: stdin })) {
  const jobs = Array.from({ length: Number(line) }, (_, n) => ({ name: "job", data: { n } }));
  left = jobs.length;
  for (let at = 0; at < jobs.length; at += bulk) await queue.addBulk(jobs.slice(at, at + bulk));
}
exit(0);
