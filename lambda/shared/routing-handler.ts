import type { Socket } from 'node:net';
import { Readable } from 'node:stream';

import type { HttpRequest, HttpResponse } from '@smithy/core/protocols';
import { NodeHttpHandler } from '@smithy/node-http-handler';

import { describeConnectionError, proxyRefusal } from './connection-errors';
import { Connections, type LeanRequest, type Timeouts, WRITE_BYTES } from './lean/connections';
import { outside, Pool } from './outside';
import { SendQueues } from './send-queues';

/** Lets a body through no faster than a cap allows. */
export interface Pacer {
  pace(body: Uint8Array | Readable): Readable;
}

export interface ConnectionOptions {
  /** How long a connection may stay silent before its request is aborted. */
  readonly idleTimeoutMs?: number;
  /** For the SDK's requests. Those who send lean ones bound them themselves. */
  readonly maxSockets?: number;
  readonly bandwidth?: Pacer;
}

type HandlerOptions = Parameters<NodeHttpHandler['handle']>[1] & {
  /** The request is a `LeanRequest`. */
  readonly isLean?: boolean;
};

type Body = Uint8Array | Readable | string | undefined;

/** Sends each request direct or by proxy, and says where one that gets no answer was going. */
export class RoutingHandler extends NodeHttpHandler {
  private readonly pool: Pool;
  private readonly proxied?: NodeHttpHandler;
  private readonly lean: Connections;
  private readonly timeouts: Timeouts;
  private readonly sendQueues: SendQueues;
  private readonly bandwidth?: Pacer;

  constructor({ idleTimeoutMs = 30_000, maxSockets = 128, bandwidth }: ConnectionOptions) {
    const pool = new Pool('aws', maxSockets);
    // The SDK's `requestTimeout` stops counting once headers arrive, so a stall is caught on the socket.
    const timeouts = { connectionTimeout: Math.min(idleTimeoutMs, 10_000), socketTimeout: idleTimeoutMs };
    super({ ...timeouts, ...pool.direct });
    this.pool = pool;
    this.bandwidth = bandwidth;
    this.proxied = pool.proxied && new NodeHttpHandler({ ...timeouts, ...pool.proxied });
    this.lean = new Connections(timeouts, outside().trust?.('aws'));
    this.timeouts = timeouts;
    this.sendQueues = new SendQueues((): Socket[] => [...pool.sockets, ...this.lean.sockets], idleTimeoutMs);
  }

  override async handle(
    request: HttpRequest,
    options: HandlerOptions = {},
  ): Promise<{ response: HttpResponse }> {
    const proxy = this.pool.proxyFor(request);
    try {
      const reply = await this.sendQueues.watchDuring(this.route(request, options, proxy !== undefined));
      if (reply.response.statusCode !== 407) return reply;
      if (reply.response.body instanceof Readable) reply.response.body.resume();
      throw proxyRefusal(407);
    } catch (error) {
      // The error itself goes on, as its name and code decide what is tried again.
      const failure = error as Error;
      if (failure.name !== 'AbortError') failure.message = describeConnectionError(error, request, proxy);
      throw failure;
    }
  }

  override destroy(): void {
    super.destroy();
    this.proxied?.destroy();
    this.lean.destroy();
  }

  private route(
    request: HttpRequest,
    options: HandlerOptions,
    byProxy: boolean,
  ): Promise<{ response: HttpResponse }> {
    if (options.isLean && !byProxy && !this.bandwidth) {
      const [lean, signal] = [request as LeanRequest, options.abortSignal as AbortSignal | undefined];
      const sent = outside().otherCores?.send(lean, this.timeouts, signal) ?? this.lean.send(lean, signal);
      return sent.then((response) => ({ response }));
    }
    const paced = Object.assign({}, request, { body: this.inWrites(request.body as Body) });
    return byProxy && this.proxied ? this.proxied.handle(paced, options) : super.handle(paced, options);
  }

  private inWrites(body: Body): Body {
    if (typeof body !== 'object') return body;
    if (this.bandwidth) return this.bandwidth.pace(body);
    if (body instanceof Readable || body.length <= WRITE_BYTES) return body;
    const starts = Array.from(
      { length: Math.ceil(body.length / WRITE_BYTES) },
      (_, index) => index * WRITE_BYTES,
    );
    return Readable.from(starts.map((start) => body.subarray(start, start + WRITE_BYTES)));
  }
}
