import { Agent as HttpAgent, type AgentOptions } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import type { Socket } from 'node:net';
import type { SecureContext } from 'node:tls';

import type { S3ClientResolvedConfig } from '@aws-sdk/client-s3';

import type { LeanRequest, Timeouts } from './lean/connections';
import type { Reply } from './lean/reply-reader';

export interface Agents {
  readonly httpAgent: HttpAgent;
  readonly httpsAgent: HttpAgent;
}

export type PoolOptions = AgentOptions & { readonly secureContext?: SecureContext };

export interface Proxies {
  /** The proxy for a request, unless it goes direct. */
  proxyFor(protocol: string, hostname: string, port?: number): URL | undefined;
  /** Agents that send everything through the proxies. */
  agents(options: PoolOptions): Agents;
}

export interface OtherCores {
  /** Makes them ready, if they would take a body of this size. */
  expect(bytes: number): void;
  /** Nothing for a request that the caller should send itself. */
  send(request: LeanRequest, timeouts: Timeouts, signal?: AbortSignal): Promise<Reply> | undefined;
}

/** AWS's own services, or the server of a URL source. */
export type Peer = 'aws' | 'web';

/** How this process reaches everything else. Whatever is absent is direct, or left to the SDK, as in Lambda. */
export interface Outside {
  readonly region?: () => Promise<string>;
  /** `invalidate` has them looked up afresh, files included. */
  readonly credentials?: S3ClientResolvedConfig['credentials'] & { invalidate(): void };
  /** For every service. */
  readonly endpoint?: string;
  /** S3's own, wherever it was set, and whether the bucket goes into the path. */
  readonly s3?: { readonly endpoint?: string; readonly pathStyle: boolean };
  readonly proxies?: Proxies;
  readonly trust?: (peer: Peer) => SecureContext;
  readonly otherCores?: OtherCores;
}

const UNUSED_WEB_CONNECTION_MS = 1000;

let current: Outside = {};

export function outside(): Outside {
  return current;
}

/** The command line calls this once, before any client exists. */
export function setOutside(settings: Outside): void {
  current = settings;
}

/** Kept-alive connections, both direct and by proxy. */
export class Pool {
  readonly direct: Agents;
  readonly proxied?: Agents;
  private readonly proxies = current.proxies;

  constructor(peer: Peer, maxSockets = Infinity) {
    // A web server that takes one connection at a time serves no other while an unused one stays open.
    const timeout = peer === 'web' ? UNUSED_WEB_CONNECTION_MS : undefined;
    const options = { keepAlive: true, maxSockets, timeout, secureContext: current.trust?.(peer) };
    this.direct = { httpAgent: new HttpAgent(options), httpsAgent: new HttpsAgent(options) };
    this.proxied = this.proxies?.agents(options);
  }

  /** Those that are in use. */
  get sockets(): Socket[] {
    return [this.direct, this.proxied]
      .flatMap((agents) => (agents ? [agents.httpAgent, agents.httpsAgent] : []))
      .flatMap(({ sockets }) => Object.values(sockets).flatMap((some) => some ?? []));
  }

  agentFor(url: URL): HttpAgent {
    const agents = (this.proxyFor(url) && this.proxied) ?? this.direct;
    return url.protocol === 'https:' ? agents.httpsAgent : agents.httpAgent;
  }

  proxyFor({ protocol, hostname, port }: Address): URL | undefined {
    return this.proxies?.proxyFor(protocol, hostname, port ? Number(port) : undefined);
  }
}

/** What a URL and a request of the SDK have in common. */
export interface Address {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: string | number;
}
