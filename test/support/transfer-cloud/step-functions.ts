import type { IncomingMessage } from 'node:http';

import { bodyOf, startServer, type TestServer } from '../http';
import type { Execution } from './interpreter';

export const STATE_MACHINE_ARN = 'arn:aws:states:us-east-1:000000000000:stateMachine:transfer';

type Described = Pick<Execution, 'status' | 'output' | 'error'>;

/** StartExecution and DescribeExecution, over the executions in the map. */
export function startStepFunctions<T extends Described>(
  executions: Map<string, T>,
  start: (input: never, request: IncomingMessage) => T,
): Promise<TestServer> {
  return startServer(async (request, response) => {
    const { name, input, executionArn } = JSON.parse((await bodyOf(request)).toString());
    const reply = (status: number, body: object) => response.writeHead(status).end(JSON.stringify(body));
    if (String(request.headers['x-amz-target']).endsWith('.StartExecution')) {
      if (!/^[\w-]{1,80}$/.test(name)) return reply(400, { __type: 'InvalidName' });
      if (executions.has(name)) return reply(400, { __type: 'ExecutionAlreadyExists' });
      executions.set(name, start(JSON.parse(input) as never, request));
      return reply(200, {});
    }
    const execution = executions.get(executionArn.split(':execution:transfer:')[1]);
    if (!execution) return reply(400, { __type: 'ExecutionDoesNotExist' });
    reply(200, {
      status: execution.status,
      error: execution.error,
      output: JSON.stringify(execution.output),
    });
  });
}
