import { alertChannelNames } from '../model/monitoring/alert.js';
import type { WorkerInfo } from '../model/executions/execution.js';
import type { TimerService } from '../model/timers/timer-service.js';
import type { CheckedDatabases } from '../monitoring/check-databases.js';
import type { Monitor, MonitorParts } from '../monitoring/monitor.js';
import type { MonitoringSettings } from '../monitoring/monitoring-settings.js';
import type { LocalRunner } from '../operator/operator.js';
import type { Runtime } from './runtime.js';

export interface MonitoringParts extends MonitorParts {
  timers: TimerService;
  checked: CheckedDatabases;
  workers: () => Promise<WorkerInfo[]>;
}

export interface Monitoring {
  service: Pick<Runtime, 'alerts' | 'check' | 'metrics' | 'purge'>;
  /** The runner, made to start the delivery of alerts before it takes a foreground run. */
  alerting(runner: LocalRunner): LocalRunner;
  start(): Promise<void>;
  stop(): Promise<void>;
  hurry(): void;
}

/** Wires monitoring. Each part is loaded at its first use, so a command that needs none pays for none. */
export function assembleMonitoring(settings: MonitoringSettings, parts: MonitoringParts): Monitoring {
  const { store, timers, workers, checked } = parts;
  const channels = alertChannelNames.filter((name) => settings[name]);
  const health = { store, workers, checked, channels, overdueTimers: (grace: string) => timers.overdue({ grace }) };
  let monitor: Monitor | undefined;
  const load = async (): Promise<Monitor> => {
    const loaded = await import('../monitoring/monitor.js');
    return (monitor ??= new loaded.Monitor(parts, settings));
  };
  return {
    service: {
      alerts: { list: async (filter) => (await import('../monitoring/alert-history.js')).alertHistory(store, filter) },
      check: async (options) => (await import('../monitoring/check-health.js')).checkHealth(health, options),
      metrics: async () => (await import('../monitoring/scrape-metrics.js')).scrapeMetrics(store),
      purge: async (options) => (await import('../monitoring/purge.js')).purge(parts, options),
    },
    alerting: (runner) => ({
      async enlist() {
        const workerId = await runner.enlist();
        if (channels.length > 0) await (await load()).startAlerting();
        return workerId;
      },
      runInForeground: (id) => runner.runInForeground(id),
      runs: (id) => runner.runs(id),
      stop: (id) => runner.stop(id),
    }),
    start: async () => (await load()).start(),
    stop: async () => monitor?.stop(),
    hurry: () => monitor?.hurry(),
  };
}
