import { begins } from '../tdf/text';
import { retryOnConflict } from '../retry-on-conflict';
import { type Folder, keyIn, stampedName } from './folders';
import type { TransferBucket } from './transfer-bucket';

/** Puts a TDF into a folder. It replaces an earlier state of itself, and another TDF is first set aside. */
export async function place(
  bucket: TransferBucket,
  folder: Folder,
  name: string,
  text: Buffer,
): Promise<void> {
  const key = keyIn(folder, name);
  if (await bucket.write(key, text)) return;
  await retryOnConflict(key, async () => {
    const present = await bucket.find(key);
    if (!present) return bucket.write(key, text);
    if (present.bytes?.equals(text)) return true;
    if (!present.bytes) {
      // What cannot be read cannot be set aside, so it keeps the name.
      await place(bucket, folder, stampedName(name, present), text);
      return true;
    }
    if (!begins(present.bytes, text)) await place(bucket, folder, stampedName(name, present), present.bytes);
    return bucket.write(key, text, present);
  });
}
