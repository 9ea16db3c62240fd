import { codeOf, statusOf } from '../../shared/errors';
import { Threads } from './threads';

export const MAX_ADAPTIVE_THREADS = 256;

/** Waits of so many times the quickest request show a queue on the link: no more threads, and then fewer. */
const QUEUED = 2;
const JAMMED = 4;

/** With less time to spare, another connection would only add the cost of its handshake. */
const MIN_IDLE_SHARE = 0.25;

/** After such a pause the next tree may be going to another bucket, or over another network. */
const FORGET_AFTER_MS = 10_000;

interface Lessons {
  quickestMs: number;
  halvedAt?: number;
  quickSinceGrowth: number;
}

const nothingLearnt = (): Lessons => ({ quickestMs: Infinity, quickSinceGrowth: 0 });

/**
 * Threads for small objects, whose time goes in waiting for S3's answer. Their number follows TCP's congestion
 * window: it doubles each round trip while requests stay quick, halves on SlowDown, and then grows by one a round trip.
 */
export class AdaptiveThreads extends Threads {
  private lessons = nothingLearnt();
  private lastEndedAt = Infinity;

  /** @param idleMs How long this process has had nothing to do, in all. */
  constructor(
    private readonly firstCount: number,
    private readonly idleMs = (): number => performance.nodeTiming.idleTime,
  ) {
    super(firstCount);
  }

  override take(): Promise<() => void> {
    if (this.isIdle && performance.now() - this.lastEndedAt > FORGET_AFTER_MS)
      [this.count, this.lessons] = [this.firstCount, nothingLearnt()];
    return super.take();
  }

  /** Runs a request that holds a thread, and learns from how it went. */
  async observe(request: () => Promise<{ readonly tries: number }>): Promise<void> {
    const [startedAt, idleBefore] = [performance.now(), this.idleMs()];
    try {
      if ((await request()).tries > 1) this.backOff(startedAt);
      else this.adapt(performance.now() - startedAt, this.idleMs() - idleBefore);
    } catch (error) {
      if (isOverload(error)) this.backOff(startedAt);
      throw error;
    } finally {
      this.lastEndedAt = performance.now();
    }
  }

  private adapt(tookMs: number, idleMs: number): void {
    const { lessons } = this;
    lessons.quickestMs = Math.min(lessons.quickestMs, tookMs);
    if (idleMs > JAMMED * lessons.quickestMs && this.count > this.firstCount) this.count--;
    if (idleMs > QUEUED * lessons.quickestMs || idleMs < MIN_IDLE_SHARE * tookMs || !this.isWaitedFor) return;
    if (lessons.halvedAt !== undefined && ++lessons.quickSinceGrowth < this.count) return;
    lessons.quickSinceGrowth = 0;
    this.count = Math.min(MAX_ADAPTIVE_THREADS, this.count + 1);
  }

  private backOff(startedAt: number): void {
    // Requests that were in flight together are refused together, which is one signal.
    if (startedAt < (this.lessons.halvedAt ?? 0)) return;
    this.count = Math.ceil(this.count / 2);
    this.lessons.halvedAt = performance.now();
  }
}

function isOverload(error: unknown): boolean {
  const status = statusOf(error);
  return status === 503 || status === 429 || /Throttl|Timeout|EMFILE/.test(codeOf(error) ?? '');
}
