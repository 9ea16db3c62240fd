import { crc32 } from 'node:zlib';

import { MIB, noise } from '../../../support/bytes';

const bytes = Buffer.from(new SharedArrayBuffer(MIB));
noise(MIB, 'a').copy(bytes);

test.each(['with', 'without'])("%s the native package, it is zlib's CRC32", async (variant) => {
  jest.resetModules();
  if (variant === 'without') {
    jest.doMock('@node-rs/crc32', () => {
      throw new Error('There is no build for this platform.');
    });
  }
  const { fastCrc32 } = await import('../../../../cli/transfer/disk/fast-crc32');
  const slices = [bytes, bytes.subarray(0, 0), bytes.subarray(3, 4), bytes.subarray(1, 70_001)];

  expect(await Promise.all(slices.map(fastCrc32))).toEqual(slices.map((slice) => crc32(slice)));
});
