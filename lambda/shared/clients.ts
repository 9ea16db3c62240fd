import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';

import { type Outside, outside } from './outside';
import { type ConnectionOptions, RoutingHandler } from './routing-handler';

type Connection = { requestHandler: RoutingHandler } & Pick<Outside, 'region' | 'credentials' | 'endpoint'>;

/** Settings for any AWS client. HTTP/1.1 also serves Kinesis and its emulators. */
export function connection(options: ConnectionOptions = {}): Connection {
  const { region, credentials, endpoint } = outside();
  return {
    requestHandler: new RoutingHandler(options),
    ...(region && { region }),
    ...(credentials && { credentials }),
    ...(endpoint && { endpoint }),
  };
}

export function createS3Client(options: ConnectionOptions = {}, config: S3ClientConfig = {}): S3Client {
  const endpoint = config.endpoint ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
  // Servers other than AWS rarely have a host name for each bucket.
  const forcePathStyle = outside().s3?.pathStyle ?? endpoint !== undefined;
  // Waiting for "100 Continue" would add a round trip to every large request.
  return new S3Client({ ...connection(options), forcePathStyle, expectContinueHeader: false, ...config });
}
