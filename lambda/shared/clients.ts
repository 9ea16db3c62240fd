import { Readable } from 'node:stream';

import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { NodeHttpHandler } from '@smithy/node-http-handler';

import { describeConnectionError, proxyRefusal } from './connection-errors';
import { type Outside, outside, Pool } from './outside';
import { SendQueues } from './send-queues';

/** Lets a body through no faster than a cap allows. */
export interface Pacer {
  pace(body: Uint8Array | Readable): Readable;
}

export interface ConnectionOptions {
  /** How long a connection may stay silent before its request is aborted. */
  readonly idleTimeoutMs?: number;
  readonly maxSockets?: number;
  readonly bandwidth?: Pacer;
}

/** TLS encrypts all of a write into a buffer of its own, so a part in one write would be in memory twice. */
const WRITE_BYTES = 512 * 1024;

type Body = Uint8Array | Readable | string | undefined;

type Connection = { requestHandler: NodeHttpHandler } & Pick<Outside, 'region' | 'credentials' | 'endpoint'>;

/** Settings for any AWS client. HTTP/1.1 also serves Kinesis and its emulators. */
export function connection(options: ConnectionOptions = {}): Connection {
  const { idleTimeoutMs = 30_000, maxSockets = 128, bandwidth } = options;
  const { region, credentials, endpoint } = outside();
  return {
    requestHandler: new RoutingHandler(new Pool('aws', maxSockets), idleTimeoutMs, bandwidth),
    ...(region && { region }),
    ...(credentials && { credentials }),
    ...(endpoint && { endpoint }),
  };
}

export function createS3Client(options: ConnectionOptions = {}, config: S3ClientConfig = {}): S3Client {
  const endpoint = config.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  // Servers other than AWS rarely have a host name for each bucket.
  const forcePathStyle = outside().s3?.pathStyle ?? endpoint !== undefined;
  // Waiting for "100 Continue" would add a round trip to every large request.
  return new S3Client({ ...connection(options), forcePathStyle, expectContinueHeader: false, ...config });
}

/** Sends each request direct or by proxy, and says where one that gets no answer was going. */
class RoutingHandler extends NodeHttpHandler {
  private readonly proxied?: NodeHttpHandler;
  private readonly sendQueues: SendQueues;

  constructor(
    private readonly pool: Pool,
    idleTimeoutMs: number,
    private readonly bandwidth?: Pacer,
  ) {
    // The SDK's `requestTimeout` stops counting once headers arrive, so a stall is caught on the socket.
    const timeouts = { connectionTimeout: Math.min(idleTimeoutMs, 10_000), socketTimeout: idleTimeoutMs };
    super({ ...timeouts, ...pool.direct });
    this.proxied = pool.proxied && new NodeHttpHandler({ ...timeouts, ...pool.proxied });
    const agents = [pool.direct, pool.proxied].flatMap((pair) =>
      pair ? [pair.httpAgent, pair.httpsAgent] : [],
    );
    this.sendQueues = new SendQueues(agents, idleTimeoutMs);
  }

  override async handle(
    ...[signed, options]: Parameters<NodeHttpHandler['handle']>
  ): ReturnType<NodeHttpHandler['handle']> {
    const request = { ...signed, body: this.inWrites(signed.body as Body) } as typeof signed;
    const proxy = this.pool.proxyFor(request);
    try {
      const sent =
        proxy && this.proxied ? this.proxied.handle(request, options) : super.handle(request, options);
      const reply = await this.sendQueues.watchDuring(sent);
      if (reply.response.statusCode !== 407) return reply;
      (reply.response.body as NodeJS.ReadableStream).resume();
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
  }

  private inWrites(body: Body): Body {
    if (typeof body !== 'object') return body;
    if (this.bandwidth) return this.bandwidth.pace(body);
    if (body instanceof Readable || body.length <= WRITE_BYTES) return body;
    const count = Math.ceil(body.length / WRITE_BYTES);
    return Readable.from(
      Array.from({ length: count }, (_, index) =>
        body.subarray(index * WRITE_BYTES, (index + 1) * WRITE_BYTES),
      ),
    );
  }
}
