import type { Attributes, SpanOptions } from '@opentelemetry/api';
import type { Ending } from '../../repository/executions/execution-ends.js';

/** Where the OpenTelemetry API keeps what an application has registered. */
const registry = Symbol.for('opentelemetry.js.api.1');

/** Runs a job, step or partition in a span. With no tracer provider registered, the API is not even loaded. */
export function inSpan<Result extends Ending>(
  name: string,
  attributes: Attributes,
  work: () => Promise<Result>,
  root = false,
): Promise<Result> {
  const isTraced = (globalThis as Record<symbol, { trace?: unknown } | undefined>)[registry]?.trace;
  return isTraced ? traced(name, { attributes, root }, work) : work();
}

async function traced<Result extends Ending>(
  name: string,
  options: SpanOptions,
  work: () => Promise<Result>,
): Promise<Result> {
  const { trace, SpanStatusCode } = await import('@opentelemetry/api');
  return trace.getTracer('batchwright').startActiveSpan(name, options, async (span) => {
    try {
      const result = await work();
      span.setAttributes({
        'batchwright.batch_status': result.batchStatus,
        'batchwright.exit_status': result.exitStatus,
      });
      if (result.error) span.recordException(result.error);
      if (result.batchStatus === 'FAILED')
        span.setStatus({ code: SpanStatusCode.ERROR, message: result.error?.message });
      return result;
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}
