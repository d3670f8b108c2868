import { BarController, BarElement, CategoryScale, Chart, Legend, LinearScale, Tooltip } from 'chart.js';
import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { useTown } from '../town.ts';

Chart.register(BarController, BarElement, CategoryScale, LinearScale, Legend, Tooltip);

const COLOURS = [
  '#e0762b',
  '#3f83e8',
  '#26a69a',
  '#9670e8',
  '#d9a514',
  '#dd5f8f',
  '#5aab4e',
  '#4bb4d8',
  '#a9795b',
  '#8792a2',
];

interface Props {
  /** For those who cannot see it. */
  description: string;
  labels: string[];
  series: { label: string; data: number[] }[];
  format(amount: number): string;
}

export function StackedBars({ description, labels, series, format }: Props): VNode {
  const { theme } = useTown();
  const canvas = useRef<HTMLCanvasElement>(null);
  useEffect(() => {
    if (!canvas.current) return undefined;
    const style = getComputedStyle(canvas.current);
    Chart.defaults.color = style.getPropertyValue('--muted');
    Chart.defaults.font.family = style.fontFamily;
    const grid = { color: style.getPropertyValue('--line') };
    const datasets = series.map((one, index) => ({ ...one, backgroundColor: COLOURS[index % COLOURS.length] }));
    const chart = new Chart(canvas.current, {
      type: 'bar',
      data: { labels, datasets },
      options: {
        animation: false,
        maintainAspectRatio: false,
        interaction: { mode: 'index', intersect: false },
        datasets: { bar: { borderRadius: 3, maxBarThickness: 44 } },
        scales: {
          x: { stacked: true, grid: { display: false }, border: grid, ticks: { maxRotation: 0, autoSkipPadding: 24 } },
          y: {
            stacked: true,
            grid,
            border: { display: false },
            ticks: { maxTicksLimit: 6, callback: (value) => format(Number(value)) },
          },
        },
        plugins: {
          legend: { position: 'bottom', labels: { boxWidth: 10, boxHeight: 10 } },
          tooltip: { callbacks: { label: ({ dataset, raw }) => `${dataset.label}: ${format(Number(raw))}` } },
        },
      },
    });
    return () => chart.destroy();
  }, [theme, format, JSON.stringify([labels, series])]);
  return (
    <div class="chart" role="img" aria-label={description}>
      <canvas ref={canvas} />
    </div>
  );
}
