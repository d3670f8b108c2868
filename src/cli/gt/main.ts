import { runAsProcess } from '../program.ts';
import { buildGt } from './program.ts';

export function main(): Promise<void> {
  return runAsProcess(buildGt);
}
