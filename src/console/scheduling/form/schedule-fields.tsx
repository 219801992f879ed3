import type { VNode } from 'preact';
import type { CalendarExpression } from '../../../model/timers/timer-schedule.js';
import { Checkbox, SelectField, TextField, type Options } from '../../parts/fields.js';
import { zoneNames } from '../../shell/preferences.js';
import { FileFields } from './file-fields.js';
import type { Moment, ScheduleDraft, ScheduleKind } from './schedule-draft.js';

interface ScheduleFieldsProps {
  schedule: ScheduleDraft;
  jobNames: readonly string[];
  change: (changes: Partial<ScheduleDraft>) => void;
}

const kinds: Options<ScheduleKind> = [
  ['calendar', 'Calendar expression'],
  ['cron', 'Cron'],
  ['every', 'Fixed rate'],
  ['fixedDelay', 'Fixed delay after each run'],
  ['at', 'Once'],
  ['afterJobs', 'After other jobs'],
  ['onFile', 'When a file arrives'],
  ['held', 'When someone fires it'],
];

const attributes: [name: keyof CalendarExpression, label: string, fallback: string, examples: string][] = [
  ['hour', 'Hour', '0', '2, 9-17, *'],
  ['minute', 'Minute', '0', '30, */15'],
  ['second', 'Second', '0', '0-59'],
  ['dayOfWeek', 'Day of week', '*', 'Mon-Fri'],
  ['dayOfMonth', 'Day of month', '*', '1, Last, 2nd Tue'],
  ['month', 'Month', '*', 'Jan, 4-6'],
  ['year', 'Year', '*', 'Four digits'],
];

const zones = zoneNames();

export function ScheduleFields(props: ScheduleFieldsProps): VNode {
  const { schedule, change } = props;
  return (
    <>
      <div class="fields">
        <SelectField label="Kind" value={schedule.kind} options={kinds} onChange={(kind) => change({ kind })} />
        <TextField
          label="Time zone"
          required
          suggestions={zones}
          value={schedule.timezone}
          onChange={(timezone) => change({ timezone })}
        />
      </div>
      <Rule {...props} />
      <div class="fields">
        <MomentFields name="Start" hint="Optional" value={schedule.start} onChange={(start) => change({ start })} />
        <MomentFields
          name="End"
          hint="Optional, and included"
          value={schedule.end}
          onChange={(end) => change({ end })}
        />
      </div>
    </>
  );
}

function Rule({ schedule, jobNames, change }: ScheduleFieldsProps): VNode {
  const { kind, calendar, afterJobs } = schedule;
  const businessDay = (
    <TextField
      label="Business day"
      code
      placeholder="any"
      hint="1, 3, last"
      value={schedule.businessDay}
      onChange={(businessDay) => change({ businessDay })}
    />
  );
  switch (kind) {
    case 'calendar':
      return (
        <div class="fields narrow">
          {attributes.map(([name, label, fallback, examples]) => (
            <TextField
              key={name}
              label={label}
              code
              placeholder={fallback}
              hint={examples}
              value={calendar[name] ?? ''}
              onChange={(value) => change({ calendar: { ...calendar, [name]: value } })}
            />
          ))}
          {businessDay}
        </div>
      );
    case 'cron':
      return (
        <div class="fields">
          <TextField
            label="Cron expression"
            code
            required
            hint="Minute, hour, day of month, month, day of week"
            value={schedule.cron}
            onChange={(cron) => change({ cron })}
          />
          {businessDay}
        </div>
      );
    case 'every':
    case 'fixedDelay':
      return (
        <div class="fields">
          <TextField
            label={kind === 'every' ? 'Every' : 'Delay'}
            code
            required
            hint="30s, 15m, 1h30m, 7d"
            value={schedule.interval}
            onChange={(interval) => change({ interval })}
          />
          <MomentFields name="First run" hint="Optional" value={schedule.at} onChange={(at) => change({ at })} />
        </div>
      );
    case 'at':
      return (
        <div class="fields">
          <MomentFields name="Run" value={schedule.at} onChange={(at) => change({ at })} />
        </div>
      );
    case 'afterJobs':
      return (
        <fieldset class="choices">
          <legend>Each time that all of these have completed</legend>
          {[...new Set([...jobNames, ...afterJobs])].map((job) => (
            <Checkbox
              key={job}
              label={job}
              value={afterJobs.includes(job)}
              onChange={(on) =>
                change({ afterJobs: on ? [...afterJobs, job] : afterJobs.filter((other) => other !== job) })
              }
            />
          ))}
        </fieldset>
      );
    case 'onFile':
      return <FileFields schedule={schedule} change={change} />;
    case 'held':
      return <p class="muted">It keeps its parameters until someone presses Fire now, and then runs once.</p>;
  }
}

interface MomentFieldsProps {
  name: string;
  hint?: string;
  value: Moment;
  onChange: (value: Moment) => void;
}

function MomentFields({ name, hint, value: { date, time }, onChange }: MomentFieldsProps): VNode {
  return (
    <div class="moment">
      <TextField
        label={`${name} date`}
        type="date"
        hint={hint}
        value={date}
        onChange={(date) => onChange({ date, time })}
      />
      <TextField label={`${name} time`} type="time" value={time} onChange={(time) => onChange({ date, time })} />
    </div>
  );
}
