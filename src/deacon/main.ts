import { runDeacon } from './deacon.ts';

await runDeacon(process.argv[2] ?? '');
