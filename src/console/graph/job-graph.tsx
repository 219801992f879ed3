import type { Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { OutlineElement } from '../../model/jobs/job-outline.js';
import type { Step } from '../api/types.js';
import { GraphNode, type StepRuns } from './graph-node.js';
import { frame, layOutJob, type Box, type Drawing } from './lay-out-job.js';

/** Below this, text is too small to read, and the graph runs downwards or scrolls instead. */
const smallestScale = 0.72;

interface JobGraphProps {
  elements: readonly OutlineElement[];
  /** With these, each step is coloured by its status. */
  steps?: readonly Step[];
  /** The steps of earlier attempts, which a restart does not run again once they have completed. */
  earlierSteps?: readonly Step[];
}

export function JobGraph({ elements, steps, earlierSteps = [] }: JobGraphProps): VNode {
  const container = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? 0));
    if (container.current) observer.observe(container.current);
    return () => observer.disconnect();
  }, []);
  const [across, down] = useMemo(
    () => [layOutJob(elements, 'LR'), layOutJob(elements, 'TB')] as const,
    [JSON.stringify(elements)],
  );
  const drawing = across.width * smallestScale <= room ? across : down;
  const zoom = Math.max(smallestScale, Math.min(1, room / (drawing.width + 1)));
  return (
    <div class="graph" ref={container} role="group" aria-label="Graph of steps" tabIndex={0}>
      {room > 0 && (
        <div style={{ zoom: String(zoom) }}>
          <Canvas drawing={drawing} runs={steps && { steps, earlierSteps }} />
        </div>
      )}
    </div>
  );
}

function Canvas({ drawing, runs }: { drawing: Drawing; runs: StepRuns | undefined }): VNode {
  const { width, height, boxes, arrows } = drawing;
  return (
    <div class="graph-canvas" style={{ width: `${width}px`, height: `${height}px` }}>
      <svg width={width} height={height} aria-hidden="true">
        {arrows.map(({ points }) => (
          <path d={curveThrough(points) + arrowhead(points)} />
        ))}
      </svg>
      {boxes.map((box) => (
        <div
          class="graph-box"
          style={{ left: `${box.x}px`, top: `${box.y}px`, width: `${box.width}px`, height: `${box.height}px` }}
        >
          <Content content={box.content} runs={runs} />
        </div>
      ))}
      {arrows.map(
        ({ label }) =>
          label && (
            <span
              class="graph-label"
              title={label.text}
              style={{ left: `${label.x}px`, top: `${label.y}px`, maxWidth: `${label.width}px` }}
            >
              {label.text}
            </span>
          ),
      )}
    </div>
  );
}

function Content({ content, runs }: { content: Box['content']; runs: StepRuns | undefined }): VNode {
  if ('ending' in content) {
    const { kind, label } = content.ending;
    return (
      <div class={`graph-ending ending-${kind} ${runs ? 'idle' : ''}`} title={label}>
        {label}
      </div>
    );
  }
  const { element, inside } = content;
  if (!inside) return <GraphNode element={element} runs={runs} />;
  return (
    <div class={`graph-group group-${element.kind}`} style={{ paddingTop: `${frame.top}px` }}>
      <span class="graph-title" title={element.id}>
        {element.kind} <b>{element.id}</b>
      </span>
      <Canvas drawing={inside} runs={runs} />
    </div>
  );
}

/** Rounds each corner, by curving between the middles of neighbouring segments. */
function curveThrough(points: readonly Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const next = points[index + 1];
      if (index === 0) return `M${x} ${y}`;
      return next ? `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}` : `L${x} ${y}`;
    })
    .join('');
}

function arrowhead(points: readonly Point[]): string {
  const [from, tip] = points.slice(-2);
  if (!from || !tip) return '';
  const angle = Math.atan2(tip.y - from.y, tip.x - from.x);
  const barb = (turn: number): string => `${tip.x - 7 * Math.cos(angle + turn)} ${tip.y - 7 * Math.sin(angle + turn)}`;
  return `M${barb(0.55)}L${tip.x} ${tip.y}L${barb(-0.55)}`;
}
