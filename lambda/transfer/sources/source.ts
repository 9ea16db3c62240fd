import type { PutObjectRequest } from '@aws-sdk/client-s3';

/** One version of a source. It is plain JSON, as it travels between the steps of a transfer. */
export interface Pin {
  /** One line that differs between any two versions that the source can tell apart. */
  readonly version: string;
  /** Absent when a server does not say. */
  readonly size?: number;
  /** False when only a single pass from the start is sure to give one whole version. */
  readonly ranges: boolean;
  /** The whole source's CRC32, where it keeps one. */
  readonly crc32?: string;
  /** What the target will lack, for the report. */
  readonly note?: string;
  /** The note names something that only the source has, so that is not deleted. */
  readonly mustStay?: true;
  /** What the source itself needs to ask for this version again. */
  readonly validators?: Readonly<Record<string, string | undefined>>;
}

/** What the target keeps of its source, besides the bytes. */
export type Attributes = Pick<
  PutObjectRequest,
  | 'CacheControl'
  | 'ContentDisposition'
  | 'ContentEncoding'
  | 'ContentLanguage'
  | 'ContentType'
  | 'Metadata'
  | 'Tagging'
  | 'WebsiteRedirectLocation'
> & { readonly ExpiresString?: string };

export interface Pinned {
  readonly pin: Pin;
  readonly attributes: Attributes;
}

/** The version of a source that is taken as one request finds it, whatever its server says of versions. */
export const ONE_READING = 'that of one reading';

export interface PinHints {
  /** Ranges have failed before. */
  readonly inOneReading?: boolean;
  /** The version of which S3 holds parts, for a source that can choose among mirrors. */
  readonly version?: string;
  /** This process reads the source next, with the very pin that it is given. */
  readonly isReadNext?: boolean;
}

/** Every method throws a `TransferError` that says whose fault it is, unless S3 itself answered. */
interface PinnableSource {
  /** For messages, so it holds no secret. */
  readonly name: string;
  /** Looks at the current version. Throws `SourceMissingError` when there is none. */
  pin(signal?: AbortSignal, hints?: PinHints): Promise<Pinned>;
  /** Waits for as long as the source has asked to be left alone, or until the signal. */
  ready?(signal: AbortSignal): Promise<void>;
  /** Deletes the source if it is still this version, and says whether it is gone. */
  remove?(pin: Pin, transferId: string): Promise<boolean>;
  /** Told the ETag of an object that was uploaded from this version. */
  onCopied?(pin: Pin, etag: string): void;
}

/** S3 fetches the bytes itself. */
export interface CopiedSource extends PinnableSource {
  copyParameters(pin: Pin): { CopySource: string; CopySourceIfMatch?: string };
}

/** The bytes pass through this process. All reads throw rather than give another version's. */
export interface ReadSource extends PinnableSource {
  /** Fills all of `into` with the bytes from `start` on. */
  read(pin: Pin, start: number, into: Buffer, signal: AbortSignal): Promise<void>;
  /** A quicker way to the CRC32 of what was read, for a source so fast that it matters. */
  readonly crc32?: (bytes: Buffer) => Promise<number>;
  /** The same bytes as they come, from a source that may be slow. */
  flow?(pin: Pin, start: number, size: number, signal: AbortSignal): AsyncIterable<Buffer>;
  /** All bytes in order, for a pin without ranges. It throws if they end early. */
  stream?(pin: Pin, signal: AbortSignal): AsyncIterable<Buffer>;
}

export type Source = CopiedSource | ReadSource;
