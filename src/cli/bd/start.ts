#!/usr/bin/env node
import { loadBd } from './load.ts';

await loadBd(import.meta.url).main();
