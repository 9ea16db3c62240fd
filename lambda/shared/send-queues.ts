import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

const LOOKS_PER_TIMEOUT = 4;
const MIN_INTERVAL_MS = 50;

/**
 * The kernel takes megabytes of a request at once, and Node sees nothing of a slow server reading them. Linux
 * shows how many are left, so a socket whose queue has moved gets its idle timer set back.
 */
export class SendQueues {
  private requests = 0;
  private timer?: NodeJS.Timeout;
  private earlier = new Map<string, string>();

  constructor(
    private readonly sockets: () => readonly Socket[],
    private readonly idleTimeoutMs: number,
  ) {}

  async watchDuring<T>(request: Promise<T>): Promise<T> {
    if (process.platform !== 'linux') return request;
    const intervalMs = Math.max(MIN_INTERVAL_MS, this.idleTimeoutMs / LOOKS_PER_TIMEOUT);
    if (this.requests++ === 0) this.timer = setInterval(() => void this.look(), intervalMs).unref();
    try {
      return await request;
    } finally {
      if (--this.requests === 0) clearInterval(this.timer);
    }
  }

  private async look(): Promise<void> {
    const queues = await readQueues();
    for (const socket of this.sockets()) {
      const ports = portsOf(socket);
      if (socket.timeout && queues.get(ports) !== this.earlier.get(ports)) socket.setTimeout(socket.timeout);
    }
    this.earlier = queues;
  }
}

function portsOf({ localPort, remotePort }: Socket): string {
  return `${localPort ?? 0} ${remotePort ?? 0}`;
}

/** The bytes that each connection has yet to deliver, where there are any. */
async function readQueues(): Promise<Map<string, string>> {
  const tables = await Promise.all(
    ['tcp', 'tcp6'].map((name) => readFile(`/proc/net/${name}`, 'latin1').catch(() => '')),
  );
  const rows = tables.join('').matchAll(/: \w+:(\w{4}) \w+:(\w{4}) \w\w (?!0{8})(\w{8}):/g);
  return new Map(
    Array.from(rows, ([, local = '', remote = '', bytes = '']) => [
      `${parseInt(local, 16)} ${parseInt(remote, 16)}`,
      bytes,
    ]),
  );
}
