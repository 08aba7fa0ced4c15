// The Go client computes the same; ../testdata/placement.json holds both to it.

const pointsPerWeight = 2048;

/** FNV-1a over UTF-8, then MurmurHash3's finalizer. */
export function hash(text: string): number {
  let h = 0x811c9dc5;
  for (const byte of Buffer.from(text)) h = Math.imul(h ^ byte, 0x01000193);
  h = Math.imul(h ^ (h >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return (h ^ (h >>> 16)) >>> 0;
}

function hashTag(key: string): string {
  const open = key.indexOf("{");
  const close = key.indexOf("}", open + 1);
  return open >= 0 && close > open + 1 ? key.slice(open + 1, close) : key;
}

/** The name of a hot key's copy, from 1, whose hash tag puts it elsewhere. */
export function copyKey(key: string, copy: number): string {
  return `{${(hash(key) + copy) >>> 0}}${key}`;
}

/** Consistent hashing with virtual nodes. */
export class Placement {
  readonly #points: { at: number; name: string }[];

  constructor(private readonly nodes: readonly { name: string; weight: number }[]) {
    this.#points = nodes
      .flatMap(({ name, weight }) => Array.from({ length: weight * pointsPerWeight }, (_, i) => ({ at: hash(`${name}#${i}`), name })))
      .sort((a, b) => a.at - b.at || (a.name < b.name ? -1 : 1));
  }

  /** The first node at or after the key that is not skipped. */
  owner(key: string, skipped?: ReadonlySet<string>): string | undefined {
    if (skipped?.size === this.nodes.length) return undefined;
    const position = hash(hashTag(key));
    let low = 0;
    for (let high = this.#points.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((this.#points[middle]?.at ?? 0) < position) low = middle + 1;
      else high = middle;
    }
    for (; ; low++) {
      const name = this.#points[low % this.#points.length]?.name;
      if (name === undefined || !skipped?.has(name)) return name;
    }
  }
}
