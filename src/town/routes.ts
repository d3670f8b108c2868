import { join } from 'node:path';
import { readTextIfPresent } from '../system/files.ts';
import { townPaths } from './paths.ts';

interface Route {
  prefix: string;
  path: string;
}

/** The name of the rig that an id belongs to, by the longest matching prefix. */
export function rigNameOf(town: string, id: string): string | undefined {
  const lines = (readTextIfPresent(townPaths(town).routes) ?? '').split('\n').filter(Boolean);
  const routes = lines.map((line) => JSON.parse(line) as Route).filter((route) => id.startsWith(route.prefix));
  const [best] = routes.sort((a, b) => b.prefix.length - a.prefix.length);
  return best && best.path !== '.' ? join(best.path, '..', '..') : undefined;
}
