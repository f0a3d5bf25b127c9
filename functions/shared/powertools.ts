import { Logger } from '@aws-lambda-powertools/logger';
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import { Metrics } from '@aws-lambda-powertools/metrics';
import type { Request } from '@middy/core';
import { type FunctionConfig, METRICS } from '../../lib/deployment/contract.ts';

/** A function's logger and metrics. They are slow to load, so only `telemetry.ts` imports this, on first use. */
export class Powertools {
  readonly logger: Logger;
  readonly metrics: Metrics;

  constructor({ service, stage, name, key }: FunctionConfig) {
    const serviceName = `${service}-${stage}`;
    this.logger = new Logger({ serviceName, persistentKeys: { function: name } });
    this.metrics = new Metrics({
      namespace: METRICS.namespace,
      serviceName,
      defaultDimensions: { function: key ?? name },
    });
  }

  /** Puts an invocation's Lambda context on the log lines that follow. */
  enter(request: Request): this {
    injectLambdaContext(this.logger).before?.(request);
    return this;
  }
}
