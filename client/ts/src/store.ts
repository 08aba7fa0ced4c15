export interface Change<T> {
  key: string;
  /** Undefined deletes the key. */
  value: T | undefined;
  /** From write-behind: rises with each change, and is the number that the Go client would give. */
  version?: bigint;
}

/** The source of a cache's values, such as a database. */
export interface Store<T> {
  load(key: string): Promise<T | undefined>;
  /** Stores changes to distinct keys. Write-behind may give it the same ones again. */
  write(changes: Change<T>[]): Promise<void>;
}
