// npm run chaos -- [seed] [kills]
import { spawnSync } from 'node:child_process';

const [seed = String(Date.now() % 1_000_000), kills = '60'] = process.argv.slice(2);
if (!/^\d+$/.test(seed) || !/^\d+$/.test(kills)) {
  console.error('Usage: npm run chaos -- [seed] [kills]');
  process.exit(2);
}
console.log(`Seed ${seed}, ${kills} kills`);
const env = { ...process.env, CHAOS_SEED: seed, CHAOS_KILLS: kills };
process.exit(spawnSync('npx', ['vitest', 'run', 'test/e2e/chaos.test.ts'], { env, stdio: 'inherit' }).status ?? 1);
