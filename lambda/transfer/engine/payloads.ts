import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';

import type { Pin, ReadSource } from '../sources/source';
import type { BufferPool } from './buffer-pool';
import { encodeCrc32 } from '../../shared/crc32';
import { MIB, type PartRange } from './part-sizes';

export interface BufferedPayload {
  readonly Body: Buffer;
  readonly ChecksumCRC32: string;
}

/** Bytes in memory with their CRC32, or a stream to which the SDK adds one. */
export type Payload =
  | BufferedPayload
  | { readonly Body: Readable; readonly ContentLength: number; readonly ChecksumAlgorithm: 'CRC32' };

/** A larger part flows through, so memory for a thread stays near this whatever the part size. */
const MAX_BUFFERED_BYTES = 16 * MIB;
const MAX_WINDOW_BYTES = 4 * MIB;
const SLOW_WINDOW_MS = 1000;

/** S3 refuses a chunk below 8 KiB, and gives up on a request that is silent for 20 s. */
const MIN_CHUNK_BYTES = 16 * 1024;

export function bufferedPayload(bytes: Buffer, checksum = crc32(bytes)): BufferedPayload {
  return { Body: bytes, ChecksumCRC32: encodeCrc32(checksum) };
}

interface Reading {
  readonly source: ReadSource;
  readonly pin: Pin;
  readonly range: PartRange;
  readonly buffers: BufferPool;
  readonly signal: AbortSignal;
}

type Send<T> = (payload: Payload, signal: AbortSignal) => Promise<T>;

/** Reads a range of a source and hands it to `send`. S3 never commits a range whose reading failed. */
export async function sendRange<T>(reading: Reading, send: Send<T>): Promise<T> {
  const { source, pin, range, buffers, signal } = reading;
  if (range.size > MAX_BUFFERED_BYTES) return sendAsItComes(reading, send);
  return buffers.lend(range.size, async (buffer) => {
    await source.read(pin, range.start, buffer, signal);
    const payload = bufferedPayload(buffer, await source.crc32?.(buffer));
    const cut = new AbortController();
    // A request that is refused early may go on reading the buffer, which the next part is about to fill.
    return send(payload, AbortSignal.any([signal, cut.signal])).catch((error: unknown) => {
      cut.abort();
      throw error;
    });
  });
}

async function sendAsItComes<T>(reading: Reading, send: Send<T>): Promise<T> {
  const { source, pin, range } = reading;
  const cut = new AbortController();
  const signal = AbortSignal.any([reading.signal, cut.signal]);
  const chunks = source.flow
    ? inChunks(source.flow(pin, range.start, range.size, signal))
    : inWindows({ ...reading, signal });
  // S3 is not kept waiting while the source makes ready.
  let first: IteratorResult<Buffer> | undefined = await chunks.next();
  const body = new Readable({
    read() {
      Promise.resolve(first ?? chunks.next()).then(
        (next) => this.push(next.done ? null : next.value),
        // The SDK does not listen for a body's errors, so the request is aborted instead.
        (error: unknown) => cut.abort(error),
      );
      first = undefined;
    },
  });

  try {
    return await send({ Body: body, ContentLength: range.size, ChecksumAlgorithm: 'CRC32' }, signal);
  } catch (error) {
    throw cut.signal.aborted ? cut.signal.reason : error;
  } finally {
    if (!body.readableEnded) cut.abort();
    body.destroy();
    chunks.return(undefined).catch(() => undefined);
  }
}

async function* inChunks(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer | undefined;
  for await (const piece of pieces) {
    held = held ? Buffer.concat([held, piece]) : piece;
    if (held.length < MIN_CHUNK_BYTES) continue;
    yield held;
    held = undefined;
  }
  if (held) yield held;
}

/** Windows grow for as long as the source fills them quickly. */
async function* inWindows({ source, pin, range, signal }: Reading): AsyncGenerator<Buffer> {
  for (let offset = 0, size = 16 * MIN_CHUNK_BYTES; offset < range.size;) {
    const window = Buffer.allocUnsafe(Math.min(size, range.size - offset));
    const startedAt = Date.now();
    await source.read(pin, range.start + offset, window, signal);
    const isSlow = Date.now() - startedAt > SLOW_WINDOW_MS;
    size = isSlow ? Math.max(MIN_CHUNK_BYTES, size / 2) : Math.min(MAX_WINDOW_BYTES, size * 2);
    offset += window.length;
    yield window;
  }
}
