import type { Command } from 'commander';
import type { AlertFilter, AlertRecord } from '../../index.js';
import { alertKinds } from '../../model/monitoring/alert.js';
import { oneOf, parseExecutionId, parseSince, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { type Cell, table } from '../terminal/table.js';
import { localTime } from '../views/formats.js';

export function addAlerts(program: Command, session: Session): void {
  program
    .command('alerts')
    .description('list alerts and their delivery, newest first')
    .option('--job <job>', 'only those about this job')
    .option('--timer <id>', 'only those about this timer')
    .option('--execution <execution>', 'only those about this execution', parseExecutionId)
    .option('--kind <kind>', `only ${alertKinds.join(', ')}`, oneOf(alertKinds))
    .option('--since <time>', 'only those raised since a time, or within a duration', parseSince)
    .option('--undelivered', 'only those that some channel has not delivered')
    .option('--limit <n>', 'the most to list (default: 100)', wholeNumber(1, 10_000))
    .addHelpText('after', examples('alerts --since 24h', 'alerts --undelivered'))
    .action(async ({ timer, execution, ...filter }: AlertFilter & { timer?: string; execution?: number }) => {
      const alerts = await (await session.connect()).alerts.list({ ...filter, timerId: timer, executionId: execution });
      session.output.result(alerts, (style) => (alerts.length > 0 ? alertsTable(alerts, style) : 'No alerts.'));
    });
}

function alertsTable(alerts: AlertRecord[], style: Style): string {
  return table(
    alerts,
    [
      { title: 'TIME', cell: ({ time }) => localTime(time) },
      { title: 'KIND', cell: ({ kind }) => ({ text: kind, tint: kind === 'job-recovered' ? 'green' : 'red' }) },
      { title: 'DELIVERY', cell: deliveryOf, elastic: true },
      { title: 'MESSAGE', cell: ({ message }) => message, elastic: true },
    ],
    style,
  );
}

function deliveryOf({ deliveries }: AlertRecord): Cell {
  const open = deliveries.filter(({ state }) => state !== 'delivered');
  if (open.length === 0) return deliveries.length > 0 ? 'delivered' : '';
  const text = open.map(({ channel, state, error }) => `${channel} ${state}${error ? ` (${error})` : ''}`).join(', ');
  return { text, tint: 'yellow' };
}
