const maxKeys = 10_000;

/** Counts the reads of each key in this second and the last. */
export class Heat {
  #second = 0;
  #now = new Map<string, number>();
  #before = new Map<string, number>();

  constructor(private readonly hotReads: number) {}

  /** Counts a read, and says whether the key is hot. */
  read(key: string): boolean {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.#second) {
      this.#before = second === this.#second + 1 ? this.#now : new Map<string, number>();
      this.#now = new Map();
      this.#second = second;
    }
    const reads = (this.#now.get(key) ?? 0) + 1;
    // A hot key is all but sure to be read before the table fills.
    if (reads > 1 || this.#now.size < maxKeys) this.#now.set(key, reads);
    return Math.max(reads, this.#before.get(key) ?? 0) >= this.hotReads;
  }
}
