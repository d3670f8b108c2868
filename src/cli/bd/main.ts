#!/usr/bin/env node
import { runAsProcess } from '../program.ts';
import { buildBd } from './program.ts';

await runAsProcess(buildBd);
