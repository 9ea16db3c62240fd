import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';

import { codeOf } from '../errors';
import { type Reply, ReplyReader } from './reply-reader';

/** A signed PUT whose headers are safe to write as they are. Its path holds the query. */
export interface LeanRequest {
  readonly method: 'PUT';
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
}

/** As the SDK's handler takes them. */
export interface Timeouts {
  readonly connectionTimeout: number;
  readonly socketTimeout: number;
}

/** TLS encrypts all of a write into a buffer of its own, so a part in one write would be in memory twice. */
export const WRITE_BYTES = 256 * 1024;

/** Beyond this, a new connection replaces an idle one. A Lambda function may have 1,024 files open. */
const KEPT_CONNECTIONS = 256;

/** Each read is turned into text before the next, so all sockets can share this. */
const INBOX = Buffer.allocUnsafeSlow(16 * 1024);

/** Kept HTTP/1.1 connections for lean requests. `node:http` would take more CPU time than all else in a small upload. */
export class Connections {
  private readonly idle = new Map<string, Connection[]>();
  private readonly open = new Set<Socket>();

  constructor(
    private readonly timeouts: Timeouts,
    private secureContext?: SecureContext,
  ) {}

  get sockets(): Iterable<Socket> {
    return this.open;
  }

  async send(request: LeanRequest, signal?: AbortSignal): Promise<Reply> {
    if (signal?.aborted) throw abortError();
    const idle = this.idleFor(request);
    let connection = idle.pop();
    while (connection && !connection.socket.writable) connection = idle.pop();
    connection ??= this.connect(request, idle);
    const { socket } = connection;
    const onAbort = (): void => void socket.destroy(abortError());
    signal?.addEventListener('abort', onAbort);
    try {
      return await connection.exchange(request);
    } finally {
      signal?.removeEventListener('abort', onAbort);
      if (!socket.destroyed) idle.push(connection);
    }
  }

  destroy(): void {
    for (const socket of this.open) socket.destroy();
  }

  private idleConnections(): Connection[] {
    return [...this.idle.values()].flat().filter(({ socket }) => !socket.destroyed);
  }

  private idleFor({ protocol, hostname, port }: LeanRequest): Connection[] {
    const origin = `${protocol}//${hostname}:${port ?? ''}`;
    const idle = this.idle.get(origin) ?? [];
    this.idle.set(origin, idle);
    return idle;
  }

  private connect({ protocol, hostname, port }: LeanRequest, idle: Connection[]): Connection {
    if (this.open.size >= KEPT_CONNECTIONS) this.idleConnections()[0]?.socket.destroy();
    const host = hostname.replace(/^\[|\]$/g, '');
    const connection = new Connection(this.timeouts, (onread) => {
      if (protocol === 'http:') return connect({ host, port: port ?? 80, onread });
      const secureContext = (this.secureContext ??= createSecureContext());
      const options = { host, port: port ?? 443, servername: isIP(host) ? '' : host, secureContext, onread };
      return connectTls(options);
    });
    this.open.add(connection.socket);
    connection.socket.on('error', (error) => {
      if (codeOf(error) === 'EMFILE') for (const { socket } of this.idleConnections()) socket.destroy();
    });
    connection.socket.on('close', () => {
      this.open.delete(connection.socket);
      if (idle.includes(connection)) idle.splice(idle.indexOf(connection), 1);
    });
    return connection;
  }
}

interface Exchange {
  readonly reader: ReplyReader;
  readonly resolve: (reply: Reply) => void;
  readonly reject: (error: Error) => void;
  /** The bytes of the body that the socket has not been given. */
  unsent: Uint8Array;
}

const NOTHING = Buffer.alloc(0);

/** One request at a time. Whatever is out of order closes it, with an error that the SDK would judge as its own. */
class Connection {
  readonly socket: Socket;
  private current?: Exchange;

  constructor({ connectionTimeout, socketTimeout }: Timeouts, open: (onread: OnReadOpts) => Socket) {
    const socket = open({ buffer: INBOX, callback: (size) => this.read(INBOX.toString('latin1', 0, size)) });
    this.socket = socket.setNoDelay().setKeepAlive(true, 1000).setTimeout(connectionTimeout);
    socket.on('connect', () => socket.setTimeout(socketTimeout));
    socket.on('timeout', () => {
      const problem = socket.connecting
        ? `the request socket did not establish a connection within ${connectionTimeout} ms`
        : `the request socket timed out after ${socketTimeout} ms of inactivity`;
      socket.destroy(Object.assign(new Error(problem), { name: 'TimeoutError' }));
    });
    socket.on('end', () => {
      const reply = this.current?.reader.end();
      if (reply) this.finish(reply);
      socket.destroy();
    });
    socket.on('error', (error) => this.current?.reject(error));
    socket.on('close', () =>
      this.current?.reject(Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' })),
    );
  }

  exchange({ path, headers, body = NOTHING }: LeanRequest): Promise<Reply> {
    let head = `PUT ${path} HTTP/1.1\r\n`;
    for (const name in headers) head += `${name}: ${headers[name] ?? ''}\r\n`;
    head += 'content-length' in headers ? '\r\n' : 'content-length: 0\r\n\r\n';
    // A small request goes out in one write, and so in one system call.
    const isSmall = body.length <= WRITE_BYTES;
    const first = Buffer.allocUnsafe(head.length + (isSmall ? body.length : 0));
    first.write(head, 'latin1');
    if (isSmall) first.set(body, head.length);
    return new Promise((resolve, reject) => {
      this.current = { reader: new ReplyReader(), resolve, reject, unsent: isSmall ? NOTHING : body };
      this.socket.ref().write(first, isSmall ? undefined : this.writeMore);
    });
  }

  private readonly writeMore = (error?: Error | null): void => {
    const { current } = this;
    if (error || !current?.unsent.length) return;
    const next = current.unsent.subarray(0, WRITE_BYTES);
    current.unsent = current.unsent.subarray(WRITE_BYTES);
    this.socket.write(next, current.unsent.length > 0 ? this.writeMore : undefined);
  };

  private read(text: string): true {
    try {
      if (!this.current) throw new Error('the server spoke out of turn');
      const reply = this.current.reader.add(text);
      if (reply) this.finish(reply);
    } catch (error) {
      this.socket.destroy(error as Error);
    }
    return true;
  }

  private finish(reply: Reply): void {
    const { current, socket } = this;
    this.current = undefined;
    // S3 may refuse a request before it has read the body, the rest of which would be taken for the next request.
    const isInStep = current?.reader.keepsAlive && current.unsent.length === 0 && socket.writableLength === 0;
    if (isInStep) socket.unref();
    else socket.destroy();
    current?.resolve(reply);
  }
}

function abortError(): Error {
  return Object.assign(new Error('Request aborted'), { name: 'AbortError' });
}
