import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  type CopyObjectRequest,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
  ListPartsCommand,
  PutObjectCommand,
  type S3Client,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';

import { statusOf } from '../../shared/errors';
import { sendLean } from '../../shared/lean';
import { ifFound } from '../../shared/s3';
import type { Attributes } from '../sources/source';
import { s3Uri, type TransferRequest } from '../tdf/request';
import type { Buckets } from '../buckets';
import { crc32sDiffer, fullCrc32 } from '../../shared/crc32';
import { Concessions } from './concessions';
import { objectHeaders } from './object-headers';
import { type HeldPart, heldPart, listUpload, type OpenUpload } from './open-upload';
import { type Condition, OverwriteGuard } from './overwrite-guard';
import type { Payload } from './payloads';
import { TRANSFER_MARK } from '../tdf/transfer-id';

export interface StoredObject {
  readonly size: number;
  readonly crc32?: string;
  readonly transferId?: string;
}

export type CopyOrigin = Pick<CopyObjectRequest, 'CopySource' | 'CopySourceIfMatch'>;

/** The S3 requests that write one destination, and no decisions. */
export class Target {
  readonly name: string;
  readonly concessions: Concessions;
  readonly guard: OverwriteGuard;
  private readonly object: { Bucket: string; Key: string };

  constructor(
    private readonly request: TransferRequest,
    private readonly buckets: Buckets,
    private readonly onWritten?: (etag: string) => void,
  ) {
    this.name = s3Uri(request.destination);
    this.concessions = new Concessions(request);
    this.guard = new OverwriteGuard(request, () => this.headObject());
    this.object = { Bucket: request.destination.bucket, Key: request.destination.key };
  }

  /** Absent also when it may not be read: a user who can only write must still be able to upload. */
  async head(): Promise<StoredObject | undefined> {
    const head = await this.headObject();
    return (
      head && {
        size: head.ContentLength ?? 0,
        crc32: fullCrc32(head),
        transferId: head.Metadata?.[TRANSFER_MARK],
      }
    );
  }

  async put(
    id: string,
    attributes: Attributes,
    payload: Payload,
    abortSignal: AbortSignal,
  ): Promise<string | undefined> {
    const input = Object.assign(objectHeaders(this.request, id, attributes), payload);
    const client = await this.noRetryClient();
    return this.write('ChecksumCRC32' in payload ? payload.ChecksumCRC32 : undefined, (condition) =>
      sendLean(client, new PutObjectCommand(Object.assign(input, condition)), { abortSignal }),
    );
  }

  async copy(
    id: string,
    attributes: Attributes,
    origin: CopyOrigin,
    abortSignal: AbortSignal,
  ): Promise<string | undefined> {
    const { Tagging, ...headers } = objectHeaders(this.request, id, attributes);
    const client = await this.noRetryClient();
    const stored = await this.concessions.negotiate(['checksums', 'tags'], !!Tagging, (offers) => {
      const command = new CopyObjectCommand({
        ...headers,
        IfNoneMatch: this.request.overwrite ? undefined : '*',
        ...origin,
        ...(offers('checksums') && { ChecksumAlgorithm: 'CRC32' }),
        ...(offers('tags') && { Tagging, TaggingDirective: 'REPLACE' }),
        MetadataDirective: 'REPLACE',
        // As with a copy in parts. The default would need permissions on annotations.
        AnnotationDirective: 'EXCLUDE',
      });
      return sendLean(client, command, { abortSignal });
    });
    return fullCrc32(stored);
  }

  async createUpload(id: string, attributes: Attributes): Promise<string> {
    const { Tagging, ...headers } = objectHeaders(this.request, id, attributes);
    const client = await this.retryingClient();
    const { UploadId } = await this.concessions.negotiate(
      ['wholeChecksum', 'checksums', 'tags'],
      !!Tagging,
      (offers) => {
        const command = new CreateMultipartUploadCommand({
          ...headers,
          ...(offers('checksums') && { ChecksumAlgorithm: 'CRC32' }),
          ...(offers('wholeChecksum') && { ChecksumType: 'FULL_OBJECT' }),
          ...(offers('tags') && { Tagging }),
        });
        return client.send(command);
      },
    );
    if (!UploadId) throw new Error(`S3 started an upload to ${this.name} without giving its id`);
    return UploadId;
  }

  /** Absent once the upload was completed, aborted or expired. */
  async findUpload(id: string, expectedParts = 0): Promise<OpenUpload | undefined> {
    const client = await this.retryingClient();
    return listUpload(id, expectedParts, (PartNumberMarker) =>
      ifFound(client.send(new ListPartsCommand({ ...this.object, UploadId: id, PartNumberMarker }))),
    );
  }

  async findPart(UploadId: string, number: number, abortSignal: AbortSignal): Promise<HeldPart | undefined> {
    const command = new ListPartsCommand({
      ...this.object,
      UploadId,
      PartNumberMarker: String(number - 1),
      MaxParts: 1,
    });
    const { Parts = [] } = await (await this.noRetryClient()).send(command, { abortSignal });
    return Parts.map(heldPart).find((part) => part.number === number);
  }

  async uploadPart(
    UploadId: string,
    PartNumber: number,
    payload: Payload,
    abortSignal: AbortSignal,
  ): Promise<void> {
    const command = new UploadPartCommand({
      ...this.object,
      UploadId,
      PartNumber,
      ...payload,
    });
    await sendLean(await this.noRetryClient(), command, { abortSignal });
  }

  async copyPart(
    UploadId: string,
    PartNumber: number,
    origin: CopyOrigin & { CopySourceRange?: string },
    abortSignal: AbortSignal,
  ): Promise<void> {
    const command = new UploadPartCopyCommand({ ...this.object, UploadId, PartNumber, ...origin });
    await sendLean(await this.noRetryClient(), command, { abortSignal });
  }

  async complete(
    UploadId: string,
    parts: readonly HeldPart[],
    size: number,
    crc32?: string,
  ): Promise<string | undefined> {
    const Parts = parts.map((part) => ({
      PartNumber: part.number,
      ETag: part.etag,
      ChecksumCRC32: part.crc32,
    }));
    const input = {
      ...this.object,
      ...(crc32 && { ChecksumCRC32: crc32, ChecksumType: 'FULL_OBJECT' as const }),
      UploadId,
      MultipartUpload: { Parts },
      MpuObjectSize: size,
    };
    const client = await this.retryingClient();
    return this.write(crc32, (condition) =>
      client.send(new CompleteMultipartUploadCommand({ ...input, ...condition })),
    );
  }

  async abort(UploadId: string): Promise<void> {
    await ifFound(
      (await this.retryingClient()).send(new AbortMultipartUploadCommand({ ...this.object, UploadId })),
    );
  }

  private async write(
    sent: string | undefined,
    send: (condition: Condition) => Promise<{ ETag?: string; ChecksumCRC32?: string }>,
  ): Promise<string | undefined> {
    const reply = await this.guard.write(send);
    const stored = fullCrc32(reply);
    if (reply.ETag && !crc32sDiffer(sent, stored)) this.onWritten?.(reply.ETag);
    return stored;
  }

  private async headObject(): Promise<HeadObjectOutput | undefined> {
    try {
      const client = await this.retryingClient();
      return await client.send(new HeadObjectCommand({ ...this.object, ChecksumMode: 'ENABLED' }));
    } catch (error) {
      if (statusOf(error) === 404 || statusOf(error) === 403) return undefined;
      throw error;
    }
  }

  private async retryingClient(): Promise<S3Client> {
    return (await this.buckets.clientsFor(this.object.Bucket)).retryingClient;
  }

  private async noRetryClient(): Promise<S3Client> {
    return (await this.buckets.clientsFor(this.object.Bucket)).noRetryClient;
  }
}
