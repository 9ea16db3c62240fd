import type { HeadObjectCommandOutput } from '@aws-sdk/client-s3';

import type { Pin, Pinned } from '../../../lambda/transfer/sources/source';
import { DiskSource } from './disk-source';
import { digestOf } from './state-home';

const SOURCE_MARK = 'millrace-source';

/** A file whose object says in its metadata which version it was made from, and by which copy. */
export class MarkedSource extends DiskSource {
  onCopied?: (pin: Pin, etag: string) => void;

  constructor(
    path: string,
    private readonly copy: object,
    quietMs?: number,
  ) {
    super(path, quietMs);
  }

  isOriginalOf({ Metadata, ContentLength }: HeadObjectCommandOutput, pin: Pin): boolean {
    return Metadata?.[SOURCE_MARK] === this.markOf(pin) && ContentLength === pin.size;
  }

  protected override pinned(version: string, size: number): Pinned {
    const { pin, attributes } = super.pinned(version, size);
    return { pin, attributes: { Metadata: { [SOURCE_MARK]: this.markOf(pin) }, ...attributes } };
  }

  private markOf({ version }: Pin): string {
    return digestOf(this.copy, this.name, version);
  }
}
