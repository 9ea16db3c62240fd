export interface Reply {
  readonly statusCode: number;
  /** By names in lower case. */
  readonly headers: Record<string, string>;
  readonly body: Buffer;
}

/** S3 answers a PUT with a few hundred bytes. */
const MAX_REPLY_BYTES = 2 ** 20;
const STATUS_LINE = /^HTTP\/1\.([01]) (\d{3})(?: |$)/;
const CHUNK_SIZE = /^([\da-f]+)[ \t]*(?:;.*)?$/i;

/** Gathers the HTTP/1.1 reply to one request. It holds the bytes as Latin-1 text, one character for each. */
export class ReplyReader {
  /** Whether another request may follow on the connection, once the reply is whole. */
  keepsAlive = false;
  private text = '';
  private head?: Omit<Reply, 'body'>;

  /** Gives the reply once it is whole. Throws on what is not HTTP. */
  add(text: string): Reply | undefined {
    this.text += text;
    if (this.text.length > MAX_REPLY_BYTES) throw malformed('is too long');
    const head = (this.head ??= this.takeHead());
    const framed = head && this.findBody(head);
    if (!head || !framed) return undefined;
    if (framed.end < this.text.length) this.keepsAlive = false;
    return { statusCode: head.statusCode, headers: head.headers, body: Buffer.from(framed.body, 'latin1') };
  }

  /** At the end of the connection: the reply, if it is one that has no other end. */
  end(): Reply | undefined {
    if (!this.head || isChunked(this.head) || 'content-length' in this.head.headers) return undefined;
    this.keepsAlive = false;
    return { ...this.head, body: Buffer.from(this.text, 'latin1') };
  }

  private takeHead(): Omit<Reply, 'body'> | undefined {
    const end = this.text.indexOf('\r\n\r\n');
    if (end < 0) return undefined;
    const [statusLine = '', ...lines] = this.text.slice(0, end).split('\r\n');
    this.text = this.text.slice(end + 4);
    const status = STATUS_LINE.exec(statusLine);
    if (!status) throw malformed('has no status line');
    const statusCode = Number(status[2]);
    if (statusCode < 200) return this.takeHead();

    const headers: Record<string, string> = {};
    for (const line of lines) {
      const colon = line.indexOf(':');
      if (colon < 1) throw malformed('has a header without a name');
      const name = line.slice(0, colon).toLowerCase();
      const value = line.slice(colon + 1).trim();
      headers[name] = Object.hasOwn(headers, name) ? [headers[name], value].join(', ') : value;
    }
    this.keepsAlive = status[1] === '1' && !/close/i.test(headers.connection ?? '');
    return { statusCode, headers };
  }

  private findBody(head: Omit<Reply, 'body'>): { body: string; end: number } | undefined {
    if (head.statusCode === 204 || head.statusCode === 304) return { body: '', end: 0 };
    if (isChunked(head)) return joinChunks(this.text);
    if (!('content-length' in head.headers)) return undefined;
    if (!/^\d+$/.test(head.headers['content-length'])) throw malformed('has no proper length');
    const end = Number(head.headers['content-length']);
    return this.text.length < end ? undefined : { body: this.text.slice(0, end), end };
  }
}

function isChunked({ headers }: Pick<Reply, 'headers'>): boolean {
  return /chunked$/i.test(headers['transfer-encoding'] ?? '');
}

function joinChunks(text: string): { body: string; end: number } | undefined {
  for (let at = 0, body = ''; ;) {
    const lineEnd = text.indexOf('\r\n', at);
    if (lineEnd < 0) return undefined;
    const size = parseInt(CHUNK_SIZE.exec(text.slice(at, lineEnd))?.[1] ?? '', 16);
    if (Number.isNaN(size)) throw malformed('has a chunk without a size');
    if (size === 0) {
      const trailersEnd = text.indexOf('\r\n\r\n', lineEnd);
      return trailersEnd < 0 ? undefined : { body, end: trailersEnd + 4 };
    }
    at = lineEnd + 2 + size + 2;
    if (at > text.length) return undefined;
    if (!text.endsWith('\r\n', at)) throw malformed('has a chunk of the wrong size');
    body += text.slice(lineEnd + 2, at - 2);
  }
}

function malformed(problem: string): Error {
  return new Error(`the reply is not S3's, as it ${problem}`);
}
