// Runs a BullMQ queue on the server whose port is the argument. Some jobs are
// delayed, some have a priority, and some fail at first and are retried.
import assert from "node:assert/strict";
import { argv } from "node:process";
import { Queue, QueueEvents, Worker } from "bullmq";

const connection = { host: "127.0.0.1", port: Number(argv[2]) };
const jobs = Array.from({ length: 10_000 }, (_, n) => ({
  name: "job",
  data: { n, failures: n % 10 === 0 ? 1 + (n % 3) : 0 },
  opts: { attempts: 4, backoff: n % 20, delay: n % 7 === 0 ? n % 500 : 0, priority: n % 11 === 0 ? n % 5 : 0 },
}));
const attempts = jobs.map(() => 0);
const completions = jobs.map(() => 0);
const early = [];

async function work(job) {
  const { n, failures } = job.data;
  if (Date.now() < job.timestamp + jobs[n].opts.delay) early.push(n);
  if (++attempts[n] <= failures) throw new Error("not yet");
  return n;
}

const queue = new Queue("jobs", { connection, streams: { events: { maxLen: 100_000 } } });
const events = new QueueEvents("jobs", { connection, lastEventId: "0" });
const workers = Array.from({ length: 4 }, () => new Worker("jobs", work, { connection, concurrency: 16 }));
const parts = [queue, events, ...workers];
const finished = new Promise((resolve, reject) => {
  let left = jobs.length;
  events.on("completed", ({ returnvalue }) => {
    completions[returnvalue]++;
    if (--left === 0) resolve();
  });
  events.on("failed", ({ jobId, failedReason }) => reject(new Error(`job ${jobId} failed: ${failedReason}`)));
  for (const part of parts) part.on("error", reject);
});

for (let at = 0; at < jobs.length; at += 500) await queue.addBulk(jobs.slice(at, at + 500));
await finished;

const counts = await queue.getJobCounts();
await Promise.all(parts.map((part) => part.close()));
assert.deepEqual(Object.entries(counts).filter(([, count]) => count > 0), [["completed", jobs.length]]);
assert.deepEqual(jobs.filter(({ data }) => completions[data.n] !== 1 || attempts[data.n] !== data.failures + 1), []);
assert.deepEqual(early, []);
