#!/usr/bin/env node
import { runAsProcess } from '../program.ts';
import { buildGt } from './program.ts';

await runAsProcess(buildGt);
