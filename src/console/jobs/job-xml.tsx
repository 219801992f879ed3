import type { VNode } from 'preact';

/** A job's text with line numbers, by which errors name their place. */
export function JobXml({
  xml,
  faultyLines = [],
}: {
  xml: string;
  faultyLines?: readonly (number | undefined)[];
}): VNode {
  return (
    <pre class="source" tabIndex={0}>
      {xml
        .trimEnd()
        .split(/\r\n?|\n/)
        .map((line, index) => (
          <span class={faultyLines.includes(index + 1) ? 'faulty' : undefined}>{`${line}\n`}</span>
        ))}
    </pre>
  );
}
