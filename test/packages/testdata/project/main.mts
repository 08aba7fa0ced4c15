import { Darter } from "@darterdb/client";

const darter = new Darter(process.argv[2]);
const greetings = darter.cache<string>("greetings");
const greeting: string | undefined = await greetings.fetch("en", 60_000, () => "loaded by ESM");
console.log(greeting);
// @ts-expect-error The loader must give the cache's type.
await greetings.fetch("en", 60_000, () => 7);
await darter.close();
