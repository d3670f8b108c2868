import { runAsProcess } from '../program.ts';
import { buildBd } from './program.ts';

export function main(): Promise<void> {
  return runAsProcess(buildBd);
}
