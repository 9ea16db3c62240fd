import { crc32 as zlibCrc32 } from 'node:zlib';

let fastest: Promise<(bytes: Buffer) => number> | undefined;

/** With the processor's own instructions, three times as fast as zlib. Not every platform has that package. */
export async function fastCrc32(bytes: Buffer): Promise<number> {
  fastest ??= import('@node-rs/crc32').then(
    ({ crc32 }) => crc32,
    () => zlibCrc32,
  );
  return (await fastest)(bytes);
}
