import type { VNode } from 'preact';

const ring = 'M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 1 0 0-12.5';

/** Strokes on a grid of 16. Each status has a shape of its own, so that colour is never the only signal. */
const paths = {
  check: `${ring}M5.3 8.2l1.9 1.9l3.5-3.9`,
  cross: 'M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65h-5.2l-3.65-3.65v-5.2zM5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2',
  spinner: 'M8 1.75a6.25 6.25 0 1 1-6.25 6.25',
  clock: `${ring}M8 4.7v3.5l2.2 1.4`,
  stop: `${ring}M6.2 6.2h3.6v3.6h-3.6z`,
  slash: `${ring}M3.7 12.3l8.6-8.6`,
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1',
  info: `${ring}M8 7.5v3.5M8 5.1v.1`,
  skip: 'M3 4l4 4l-4 4M9 4l4 4l-4 4',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M4.5 2.75l8.5 5.25l-8.5 5.25z',
  restart: 'M2.5 2.5v3.5h3.5M2.9 6a5.5 5.5 0 1 1-.2 3.5',
  plus: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  download: 'M8 2v8M4.7 7l3.3 3.3l3.3-3.3M2.5 13.5h11',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7v-2a2.5 2.5 0 0 1 5 0v2',
  overview: 'M2 2h5v7h-5zM9.5 2h4.5v3.5h-4.5zM9.5 8h4.5v6h-4.5zM2 11.5h5v2.5h-5z',
  job: 'M2 2h5v5h-5zM9 9h5v5h-5zM4.5 7v4.5h4.5',
  list: 'M2.5 4h6M5 8h6M7.5 12h6',
  bell: 'M2.5 11.5h11l-1.5-2v-3.5a4 4 0 0 0-8 0v3.5zM6.7 14h2.6',
  worker: 'M2 2.5h12v4.5h-12zM2 9h12v4.5h-12zM4.5 4.75h.1M4.5 11.25h.1',
  decision: 'M8 1.75l6.25 6.25l-6.25 6.25l-6.25-6.25z',
  circle: ring,
  settings: 'M2 4.5h12M2 11.5h12M5.5 2.5v4M10.5 9.5v4',
};

export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}
