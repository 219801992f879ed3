import type { LogLevel } from '../../index.js';
import type { Colors } from '../terminal/output.js';
import { printable, printableJson, printableLines } from '../terminal/printable.js';
import { localTime } from './formats.js';

export interface LogLine {
  time: Date;
  level: LogLevel;
  /** The job and the step, as far as they need saying. */
  place: readonly (string | number | null | undefined)[];
  partition?: string | number | null;
  message: string;
  fields: Record<string, unknown>;
  withDate?: boolean;
}

const tints = { trace: 'dim', debug: 'dim', info: 'cyan', warn: 'yellow', error: 'red', fatal: 'red' } as const;

/** A line of a log for people. Further lines are indented, so that a message cannot pose as another. */
export function logLine({ time, level, place, partition, message, fields, withDate }: LogLine, colors: Colors): string {
  const stack = (fields.err as { stack?: unknown } | null | undefined)?.stack;
  const hasStack = typeof stack === 'string' && stack !== '';
  const values = Object.entries(fields)
    .filter(([name, value]) => value !== undefined && !(hasStack && name === 'err'))
    .map(([name, value]) => `${printable(name)}=${printableJson(value)}`);
  const where =
    place.filter(Boolean).join(' ') + (partition === null || partition === undefined ? '' : `[${partition}]`);
  const head = [
    colors.dim(localTime(time).slice(withDate ? 0 : 11)),
    colors[tints[level]](level.toUpperCase().padEnd(5)),
    where && `${printable(where)}:`,
    printableLines(message),
    values.length > 0 && colors.dim(values.join(' ')),
  ];
  return (head.filter(Boolean).join(' ') + (hasStack ? `\n${printableLines(stack)}` : '')).replaceAll('\n', '\n    ');
}
