const BATCH_SIZE = 10;

type Group = 'events' | 'executions';

/** A FIFO queue as Lambda polls it: each message group has one batch under way at a time. */
export class LocalWakeQueue {
  private readonly waiting: Record<Group, { body: string }[]> = { events: [], executions: [] };
  private readonly batches = new Map<Group, Promise<unknown>>();

  constructor(private readonly dispatch: (event: unknown) => Promise<unknown>) {}

  send(group: Group, message: unknown): void {
    this.waiting[group].push({ body: JSON.stringify(message) });
    if (!this.batches.has(group)) this.deliver(group);
  }

  async drained(): Promise<void> {
    while (this.batches.size > 0) await Promise.all(this.batches.values());
  }

  private deliver(group: Group): void {
    const Records = this.waiting[group].splice(0, BATCH_SIZE);
    this.batches.delete(group);
    if (Records.length === 0) return;
    const batch = this.dispatch({ Records }).finally(() => this.deliver(group));
    this.batches.set(group, batch);
  }
}
