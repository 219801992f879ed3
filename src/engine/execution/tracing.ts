import type { Attributes, SpanOptions } from '@opentelemetry/api';
import type { Ending } from '../../repository/executions/execution-ends.js';

interface TracerProvider {
  getDelegate?(): TracerProvider;
  forceFlush?(): Promise<void>;
}

/** The provider that an application has registered, read from where the OpenTelemetry API keeps it. */
function registeredProvider(): TracerProvider | undefined {
  const registry = Reflect.get(globalThis, Symbol.for('opentelemetry.js.api.1')) as
    { trace?: TracerProvider } | undefined;
  return registry?.trace;
}

/** For a job process. The signal at which an application would send off its last spans goes only to the worker. */
export async function flushSpans(): Promise<void> {
  await registeredProvider()?.getDelegate?.().forceFlush?.();
}

/** Runs a job, step or partition in a span. With no tracer provider registered, the API is not even loaded. */
export function inSpan<Result extends Ending>(
  name: string,
  attributes: Attributes,
  work: () => Promise<Result>,
  root = false,
): Promise<Result> {
  return registeredProvider() ? traced(name, { attributes, root }, work) : work();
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
