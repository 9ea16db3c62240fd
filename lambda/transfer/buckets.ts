import { HeadBucketCommand, type S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';

import { connection, createS3Client } from '../shared/clients';
import { statusOf } from '../shared/errors';
import type { ConnectionOptions } from '../shared/routing-handler';
import { payAsRequester, renewRefusedCredentials, skipPayloadHash } from './client-middleware';
import { isExpiredToken, TransferError } from './failures';

export interface BucketClients {
  /** Retries by itself: for the few requests around the parts. */
  readonly retryingClient: S3Client;
  /** Tries once, so that the engine's count of tries at a part is the true one. */
  readonly noRetryClient: S3Client;
}

/** Without a logger, the SDK warns on the console that it will not retry a stream. The engine does. */
const ignore = (): void => undefined;
const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** A watcher runs for weeks, and must not keep a wrong answer, or the region of a bucket that was made anew. */
const REGION_KEPT_MS = 5 * 60_000;

/** Clients in each bucket's own region, over one pool of connections. */
export class Buckets {
  private readonly config: S3ClientConfig;
  private readonly byRegion = new Map<string | undefined, BucketClients>();
  private readonly regions = new Map<string, Promise<string | undefined>>();
  private readonly guessed = new Set<string>();
  private paying?: Buckets;

  constructor(
    options: ConnectionOptions,
    config: S3ClientConfig = {},
    private readonly requesterPays = false,
  ) {
    this.config = { ...connection(options), ...config };
  }

  /** The buckets as a request reaches them: with Requester Pays, every call of every client accepts the charges. */
  for({ requesterPays }: { readonly requesterPays?: boolean }): Buckets {
    if (!requesterPays) return this;
    return (this.paying ??= new Buckets({}, this.config, requesterPays));
  }

  async clientsFor(bucket: string): Promise<BucketClients> {
    let region = this.regions.get(bucket);
    if (!region) {
      region = this.findRegion(bucket);
      this.regions.set(bucket, region);
      setTimeout(() => this.regions.delete(bucket), REGION_KEPT_MS).unref();
    }
    try {
      return this.clientsIn(await region);
    } catch (error) {
      this.regions.delete(bucket);
      throw error;
    }
  }

  /** Saves a request by taking a bucket to be in the clients' own region. Its first call must be a listing. */
  guessRegion(bucket: string): void {
    this.regions.set(bucket, Promise.resolve(undefined));
    this.guessed.add(bucket);
  }

  /** Says whether the region was a guess. If so, S3 is asked next time. */
  dropGuess(bucket: string): boolean {
    return this.guessed.delete(bucket) && this.regions.delete(bucket);
  }

  /** Asks S3 afresh. It names the region even when it redirects or denies the request. */
  async findRegion(bucket: string): Promise<string | undefined> {
    try {
      return (await this.clientsIn(undefined).retryingClient.send(new HeadBucketCommand({ Bucket: bucket })))
        .BucketRegion;
    } catch (error) {
      const { $response } = error as { $response?: { headers: Record<string, string | undefined> } };
      const region = $response?.headers['x-amz-bucket-region'];
      const status = statusOf(error);
      if (isExpiredToken(error)) throw error;
      if (status === 404)
        throw new TransferError('permanent', `There is no bucket named ${bucket}. Check the name.`);
      if (region !== undefined || status === 400 || status === 403) return region;
      throw error;
    }
  }

  private clientsIn(region: string | undefined): BucketClients {
    let clients = this.byRegion.get(region);
    if (!clients) {
      const retryingClient = createS3Client({}, { ...this.config, ...(region && { region }) });
      const { credentials } = retryingClient.config;
      const noRetryClient = createS3Client(
        {},
        { ...this.config, region: retryingClient.config.region, credentials, maxAttempts: 1, logger: SILENT },
      );
      skipPayloadHash(noRetryClient);
      for (const client of [retryingClient, noRetryClient]) {
        renewRefusedCredentials(client);
        if (this.requesterPays) payAsRequester(client);
      }
      clients = { retryingClient, noRetryClient };
      this.byRegion.set(region, clients);
    }
    return clients;
  }
}
