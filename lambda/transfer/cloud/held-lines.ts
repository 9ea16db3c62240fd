import type { ActiveTdf } from '../engine/types';
import { appendLines } from '../tdf/text';
import type { Journal } from './journal';

/**
 * An attempt's last lines, kept back to be written in one request. A crash may lose them: the plan's lines are in
 * the journal, and by those the next try knows its parts and its target.
 */
export class HeldLines implements ActiveTdf {
  readonly lines: string[] = [];

  constructor(private readonly journal: Journal) {}

  async read(): Promise<Buffer> {
    return appendLines(await this.journal.read(), this.lines);
  }

  append(lines: readonly string[]): Promise<void> {
    this.lines.push(...lines);
    return Promise.resolve();
  }

  /** For a lane, which must show its progress if it turns out to be slow. */
  forAtMost(ms: number): ActiveTdf {
    const until = performance.now() + ms;
    return {
      read: () => this.read(),
      append: (lines) => (performance.now() < until ? this : this.journal).append(lines),
    };
  }

  async write(): Promise<void> {
    if (this.lines.length > 0) await this.journal.append(this.lines.splice(0));
  }
}
