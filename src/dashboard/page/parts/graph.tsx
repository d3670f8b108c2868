import { Graph, layout } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ConvoyGraph } from '../../shapes.ts';
import { hrefOfBead } from '../route.ts';
import { Badge, toneOf } from './marks.tsx';
import { scrollable } from './page.tsx';

/** Past these, laying out takes seconds and the picture says nothing. */
const MOST = { issues: 150, edges: 400 };
const BOX = { width: 216, height: 76 };

interface Point {
  x: number;
  y: number;
}

interface Drawing {
  width: number;
  height: number;
  centres: Point[];
  paths: string[];
}

/** Leaves each box from the right and enters the next from the left, level at both ends. */
function curveThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const before = points[index - 1];
      if (!before) return `M${x} ${y}`;
      const middle = (before.x + x) / 2;
      return `C${middle} ${before.y} ${middle} ${y} ${x} ${y}`;
    })
    .join('');
}

/** Nodes go by position, since an id can be any text. */
function draw(ids: string[], edges: ConvoyGraph['edges']): Drawing {
  const graph = new Graph().setGraph({ rankdir: 'LR', nodesep: 16, ranksep: 64, marginx: 20, marginy: 20 });
  const nodeOf = (id: string): string => `n${ids.indexOf(id)}`;
  for (const id of ids) graph.setNode(nodeOf(id), { ...BOX });
  for (const [from, to] of edges) graph.setEdge(nodeOf(from), nodeOf(to), {});
  layout(graph);
  const centreOf = (id: string): Point => graph.node(nodeOf(id));
  const paths = edges.map(([from, to]) => {
    const [start, end] = [centreOf(from), centreOf(to)];
    // dagre's points alternate between the gaps and the columns that the edge must cross.
    const crossings = (graph.edge(nodeOf(from), nodeOf(to)).points as Point[]).slice(1, -1).filter((_, at) => at % 2);
    return curveThrough([
      { x: start.x + BOX.width / 2, y: start.y },
      ...crossings.flatMap(({ x, y }) => [-1, 1].map((side) => ({ x: x + (side * BOX.width) / 2, y }))),
      { x: end.x - BOX.width / 2 - 2, y: end.y },
    ]);
  });
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, centres: ids.map(centreOf), paths };
}

export function DependencyGraph({ convoy: { issues, edges } }: { convoy: ConvoyGraph }): VNode {
  const ids = issues.map(({ id }) => id);
  const fits = ids.length <= MOST.issues && edges.length <= MOST.edges;
  const drawing = useMemo(() => fits && draw(ids, edges), [JSON.stringify([ids, edges])]);
  if (!drawing) {
    return (
      <p class="aside">
        A graph is drawn for up to {MOST.issues} issues and {MOST.edges} dependencies. This convoy has more.
      </p>
    );
  }
  const { width, height, centres, paths } = drawing;
  return (
    <div class="graph" {...scrollable('Dependency graph')}>
      <div style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto">
            <path d="M0 0l8 4-8 4z" />
          </marker>
          {paths.map((path, index) => (
            <path key={index} class="edge" d={path} marker-end="url(#arrow)" />
          ))}
        </svg>
        {issues.map(({ id, title, state }, index) => {
          const { x = 0, y = 0 } = centres[index] ?? {};
          const box = `left:${x - BOX.width / 2}px;top:${y - BOX.height / 2}px;width:${BOX.width}px;height:${BOX.height}px`;
          return (
            <a key={id} class={`node ${toneOf(state)}`} style={box} href={hrefOfBead(id)} title={title}>
              <span class="line">
                <span class="id grow clip">{id}</span>
                <Badge of={state} />
              </span>
              <span class="title">{title}</span>
            </a>
          );
        })}
      </div>
    </div>
  );
}
