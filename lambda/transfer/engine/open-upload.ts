import type { ListPartsOutput, Part } from '@aws-sdk/client-s3';

const PARTS_A_PAGE = 1000;

export interface HeldPart {
  readonly number: number;
  readonly size: number;
  readonly etag?: string;
  readonly crc32?: string;
}

export interface OpenUpload {
  readonly id: string;
  readonly parts: ReadonlyMap<number, HeldPart>;
  /** False on a server that cannot check the whole object's CRC32, and would refuse it. */
  readonly checksWhole: boolean;
}

export function heldPart({ PartNumber = 0, Size = 0, ETag, ChecksumCRC32 }: Part): HeldPart {
  return { number: PartNumber, size: Size, etag: ETag, crc32: ChecksumCRC32 };
}

/** A marker is a part number, so the pages that the expected parts fill are asked for side by side. */
export async function listUpload(
  id: string,
  expectedParts: number,
  pageAfter: (marker?: string) => Promise<ListPartsOutput | undefined>,
): Promise<OpenUpload | undefined> {
  const parts = new Map<number, HeldPart>();
  const listFrom = async (after: number): Promise<ListPartsOutput | undefined> => {
    const upTo = after + PARTS_A_PAGE < expectedParts ? after + PARTS_A_PAGE : Infinity;
    for (let marker = after > 0 ? String(after) : undefined; ;) {
      const page = await pageAfter(marker);
      for (const part of (page?.Parts ?? []).map(heldPart)) parts.set(part.number, part);
      marker = page?.NextPartNumberMarker;
      if (!page?.IsTruncated || Number(marker) >= upTo) return page;
    }
  };
  const length = Math.max(1, Math.ceil(expectedParts / PARTS_A_PAGE));
  const pages = await Promise.all(Array.from({ length }, (_, index) => listFrom(index * PARTS_A_PAGE)));
  if (pages.includes(undefined)) return undefined;
  const inOrder = new Map([...parts].sort(([a], [b]) => a - b));
  return { id, parts: inOrder, checksWhole: pages[0]?.ChecksumType === 'FULL_OBJECT' };
}
