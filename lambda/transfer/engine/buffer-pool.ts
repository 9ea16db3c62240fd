import { MIB } from './part-sizes';

/** Reuses part buffers. Left to the garbage collector, they would take several times the memory in flight. */
export class BufferPool {
  private readonly idle: ArrayBufferLike[] = [];
  private readonly idleShared: ArrayBufferLike[] = [];

  take(size: number): Buffer {
    return Buffer.from(reuse(this.idle, size) ?? Buffer.allocUnsafeSlow(size).buffer, 0, size);
  }

  /** Only for a buffer whose request has succeeded. */
  giveBack(taken: Buffer): void {
    this.idle.push(taken.buffer);
  }

  /** A buffer that another thread can send. It is only lent, as the garbage collector does not feel its weight. */
  async lend<T>(size: number, use: (buffer: Buffer) => Promise<T>): Promise<T> {
    const memory = reuse(this.idleShared, size) ?? new SharedArrayBuffer(Math.ceil(size / MIB) * MIB);
    try {
      return await use(Buffer.from(memory, 0, size));
    } finally {
      this.idleShared.push(memory);
    }
  }
}

/** One that is too small is dropped, so the pool never outnumbers the buffers once in use together. */
function reuse(idle: ArrayBufferLike[], size: number): ArrayBufferLike | undefined {
  const memory = idle.pop();
  return memory && memory.byteLength >= size ? memory : undefined;
}
