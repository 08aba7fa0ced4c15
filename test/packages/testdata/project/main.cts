import { Darter } from "@darterdb/client";

const darter = new Darter(process.argv[2]);
void darter
  .cache<string>("greetings", { local: {} })
  .fetch("en", 60_000, () => "loaded by CommonJS")
  .then((greeting) => console.log(greeting))
  .finally(() => darter.close());
