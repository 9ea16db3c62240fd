import type {
  CopyObjectCommand,
  CopyObjectCommandInput,
  CopyObjectOutput,
  PutObjectCommand,
  PutObjectCommandInput,
  PutObjectCommandOutput,
  S3Client,
  UploadPartCommand,
  UploadPartCommandInput,
  UploadPartCopyCommand,
  UploadPartCopyCommandInput,
  UploadPartCopyOutput,
} from '@aws-sdk/client-s3';
import type { HttpRequest, HttpResponse } from '@smithy/core/protocols';

export type DataCommand = PutObjectCommand | UploadPartCommand | CopyObjectCommand | UploadPartCopyCommand;

export type DataInput = Partial<
  PutObjectCommandInput & UploadPartCommandInput & CopyObjectCommandInput & UploadPartCopyCommandInput
>;

export type DataOutput = PutObjectCommandOutput & CopyObjectOutput & UploadPartCopyOutput;

/** Sends a command the usual way. With `firstTry`, that stands in for the network once. */
export function sendThroughSdk(
  client: S3Client,
  anyCommand: DataCommand,
  options: { readonly abortSignal?: AbortSignal },
  firstTry?: (request: HttpRequest) => Promise<HttpResponse>,
): Promise<DataOutput> {
  // The SDK's types take no union of commands.
  const command = anyCommand as PutObjectCommand;
  let standIn = firstTry;
  command.middlewareStack.add(
    (next) => async (args) => {
      if (!standIn) return next(args);
      const answer = standIn;
      standIn = undefined;
      return { response: await answer(args.request as HttpRequest) };
    },
    { step: 'deserialize', priority: 'low' },
  );
  return client.send(command, options);
}
