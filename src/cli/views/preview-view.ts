import picocolors from 'picocolors';
import type { Preview, PreviewedRecord, PreviewedTable } from '../../index.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { printable, printableJson } from '../terminal/printable.js';
import { details, table } from '../terminal/table.js';
import { count, counted, originText } from './formats.js';

/** With `--json`, standard output has the items alone, and all else that a person would see goes to standard error. */
export function printPreview(preview: Preview, session: Session): void {
  const { output } = session;
  const { items, records, warnings, error } = preview;
  const view = (shown: readonly PreviewedRecord[], style: Style): string =>
    [
      summary(preview, style),
      shown.map((record) => recordView(record, style)).join('\n'),
      ...preview.tables.map((each) => tableView(each, style)),
      countsLine(preview),
    ]
      .filter(Boolean)
      .join('\n\n');
  output.result(items, (style) => view(records, style));
  if (output.json) {
    const leftOut = records.filter(({ outcome }) => outcome !== 'kept');
    output.note(view(leftOut, { colors: picocolors.createColors(false), width: Infinity }));
  }
  for (const warning of warnings)
    output.warn([originText(warning), `${warning.message} (${warning.code})`].filter(Boolean).join(': '));
  if (!error) return;
  // An error with no code is the job's own, whose place in the code is what its author needs.
  output.error(`The step would fail: ${error.code === undefined ? error.stack : `${error.message} (${error.code})`}`);
  session.exitCode = exitCodes.failed;
}

function summary({ stepName, partitions, inputs }: Preview, style: Style): string {
  const ofInputs = inputs.flatMap(({ source, partition, detected }) => [
    ['Partition', partition] as const,
    ['Source', source] as const,
    ...Object.entries(detected).map(
      ([name, value]) => [name.replace(/^./, (first) => first.toUpperCase()), value] as const,
    ),
  ]);
  return details(
    [['Step', partitions === null ? stepName : `${stepName}, in ${counted(partitions, 'partition')}`], ...ofInputs],
    style,
  );
}

function recordView({ outcome, item, line, reason }: PreviewedRecord, { colors }: Style): string {
  const place = line === null ? '' : colors.dim(`line ${line}  `);
  const text = typeof item === 'string' && outcome !== 'kept' ? printable(item) : printableJson(item);
  if (outcome === 'kept') return place + text;
  return `${place}${colors.yellow(`${outcome}:`)} ${colors.dim(text)}${reason === null ? '' : `\n  ${printable(reason)}`}`;
}

function tableView({ name, isNew, keys }: PreviewedTable, style: Style): string {
  const heading = `Table ${printable(name)}${isNew ? ', which would be made. Later items may change its types' : ''}:`;
  if (keys.length === 0) return '';
  const rows = table(
    keys,
    [
      { title: 'KEY', cell: ({ key }) => key },
      { title: 'COLUMN', cell: ({ column }) => column ?? { text: 'none', tint: 'yellow' } },
      { title: 'TYPE', cell: ({ type }) => type },
      { title: 'NOTE', cell: ({ note }) => note },
    ],
    style,
  );
  return `${heading}\n${rows}`;
}

function countsLine({ counts: { kept, ...others } }: Preview): string {
  const leftOut = Object.entries(others).flatMap(([outcome, number]) =>
    number > 0 ? `${count(number)} ${outcome}` : [],
  );
  return `${[counted(kept, 'item'), ...leftOut].join(', ')}. Nothing was written.`;
}
