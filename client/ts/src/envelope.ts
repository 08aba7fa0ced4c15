/** Turns values into bytes and back. decode throws if the bytes are not a value. */
export interface Codec<T> {
  encode(value: T): Buffer | string;
  decode(payload: Buffer): T;
}

/** The default. It trusts that what is stored has the type T. */
export function json<T>(): Codec<T> {
  return { encode: (value) => JSON.stringify(value), decode: (payload) => JSON.parse(payload.toString()) as T };
}

export const text: Codec<string> = { encode: (value) => value, decode: (payload) => payload.toString() };

// The copy lets go of the connection's read buffer.
export const bytes: Codec<Buffer> = { encode: (value) => value, decode: (payload) => Buffer.from(payload) };

const found = Buffer.from("v");
const notFound = Buffer.from("n");

export function seal<T>(codec: Codec<T>, value: T | undefined): Buffer {
  return value === undefined ? notFound : Buffer.concat([found, Buffer.from(codec.encode(value))]);
}

export function unseal<T>(codec: Codec<T>, envelope: Buffer): T | undefined {
  if (envelope.equals(notFound)) return undefined;
  if (envelope[0] !== found[0]) throw new TypeError("the stored value is not a cache entry");
  return codec.decode(envelope.subarray(1));
}
