import { rmSync } from 'node:fs';
import { build } from 'esbuild';

const shared = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  outdir: 'dist',
  minifyWhitespace: true,
  minifySyntax: true,
  external: ['@photostructure/sqlite'],
  // Bundled CommonJS packages still call require for Node's own modules.
  banner: {
    js: "import{createRequire as __require_from}from'node:module';const require=__require_from(import.meta.url);",
  },
  logLevel: 'warning',
};
const roles = ['deacon', 'mayor', 'witness', 'refinery', 'polecat'];

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  // Split, so that a command loads only the libraries it uses.
  build({ ...shared, splitting: true, entryPoints: { gt: 'src/cli/gt/main.ts', bd: 'src/cli/bd/main.ts' } }),
  // Whole, so that an upgrade cannot remove a chunk from under a running role.
  build({ ...shared, entryPoints: Object.fromEntries(roles.map((role) => [role, `src/${role}/main.ts`])) }),
]);
