import { Graph, layout, type EdgeLabel, type GraphLabel, type NodeLabel, type Point } from '@dagrejs/dagre';
import type { OutlineElement, OutlineTransition } from '../../model/jobs/job-outline.js';

export type Direction = 'LR' | 'TB';

/** Where an arrow leads when that is not an element: an end of the job, or a name that is known only at run time. */
export interface Ending {
  kind: OutlineTransition['kind'];
  label: string;
}

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
  content: { element: OutlineElement; inside?: Drawing } | { ending: Ending };
}

export interface Arrow {
  points: Point[];
  label?: Point & { text: string; width: number };
}

/** Elements side by side. A flow or split is one box, with a drawing of its own inside. */
export interface Drawing {
  width: number;
  height: number;
  boxes: Box[];
  arrows: Arrow[];
}

type Shape = Omit<Box, 'x' | 'y'>;

/** The room around the inside of a flow or split, with its title on top. */
export const frame = { side: 10, top: 28 };

const textWidth = (text: string, most: number): number => Math.min(most, Math.ceil(text.length * 7.6));

export function layOutJob(elements: readonly OutlineElement[], direction: Direction): Drawing {
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  graph.setGraph({ rankdir: direction, nodesep: 14, edgesep: 14, ranksep: 28 });
  const shapes = elements.map((element) => shapeOf(element, direction));
  const edges = elements.flatMap((element, from) =>
    transitionsOf(element).map((transition) => {
      const target = transition.kind === 'next' ? elements.findIndex(({ id }) => id === transition.to) : -1;
      const to = target >= 0 ? target : shapes.push(endingOf(transition)) - 1;
      return { v: String(from), w: String(to), text: transition.on };
    }),
  );
  shapes.forEach(({ width, height }, index) => graph.setNode(String(index), { width, height }));
  edges.forEach(({ v, w, text }, index) => {
    graph.setEdge(v, w, text ? { width: textWidth(text, 140) + 8, height: 18, labelpos: 'c' } : {}, String(index));
  });
  layout(graph);

  return {
    width: Math.max(graph.graph().width ?? 0, 0),
    height: Math.max(graph.graph().height ?? 0, 0),
    boxes: shapes.map((shape, index) => {
      const { x = 0, y = 0 } = graph.node(String(index));
      return { ...shape, x: x - shape.width / 2, y: y - shape.height / 2 };
    }),
    arrows: edges.map(({ v, w, text }, index) => {
      const { points = [], x = 0, y = 0, width = 0 } = graph.edge(v, w, String(index));
      return { points, ...(text && { label: { text, x, y, width } }) };
    }),
  };
}

function transitionsOf({ transitions, next }: OutlineElement): readonly OutlineTransition[] {
  return next
    ? [...transitions, { kind: 'next', on: transitions.length > 0 ? 'otherwise' : '', to: next }]
    : transitions;
}

function shapeOf(element: OutlineElement, direction: Direction): Shape {
  if (element.kind === 'step' || element.kind === 'decision') {
    return { width: Math.max(162, textWidth(element.id, 190) + 48), height: 54, content: { element } };
  }
  const inside = layOutJob(element.children, direction);
  return {
    width: Math.max(inside.width, 120) + 2 * frame.side,
    height: inside.height + frame.top + frame.side,
    content: { element, inside },
  };
}

function endingOf({ kind, to, exitStatus, restart }: OutlineTransition): Shape {
  const outcome = exitStatus ? `${kind}: ${exitStatus}` : kind;
  const label = kind === 'next' ? (to ?? '') : `${outcome}${restart ? `, restart at ${restart}` : ''}`;
  return { width: textWidth(label, 220) + 26, height: 28, content: { ending: { kind, label } } };
}
