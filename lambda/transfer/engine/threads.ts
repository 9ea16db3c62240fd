/** A number of requests that may be in flight. Turns are handed out in the order they are asked for. */
export class Threads {
  private busy = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(protected count: number) {}

  /** Waits for a thread, and gives the function that frees it. */
  async take(): Promise<() => void> {
    if (this.busy < this.count && !this.isWaitedFor) this.busy++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    return () => {
      for (this.busy--; this.busy < this.count && this.isWaitedFor; this.busy++) this.waiting.shift()?.();
    };
  }

  protected get isIdle(): boolean {
    return this.busy === 0;
  }

  protected get isWaitedFor(): boolean {
    return this.waiting.length > 0;
  }
}
