import { execFileSync } from 'node:child_process';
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

// These two are slow to load, and everyday commands import them without calling them.
const loadOnFirstCall = {
  name: 'load-on-first-call',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:(child_process|crypto)$/ }, ({ path, importer }) =>
      importer.endsWith('.ts') || importer.includes('/commander/') ? { path, namespace: 'lazy' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => {
      const real = process.getBuiltinModule(path);
      const names = Object.keys(real).filter((name) => /^[a-z]/.test(name) && typeof real[name] === 'function');
      const forward = (name) =>
        `export const ${name} = (...args) => process.getBuiltinModule('${path}').${name}(...args);`;
      return { contents: names.map(forward).join('\n') };
    });
  },
};

// Kept out of the bundle of `bd`, which is read whole at every start.
const largeLibraries = ['execa', 'smol-toml', 'zod'];
const largeLibrariesApart = {
  name: 'large-libraries-apart',
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`^(${largeLibraries.join('|')})$`) }, ({ path }) => ({
      path: `./bd-${path}.cjs`,
      external: true,
    }));
  },
};

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  // Split, so that a command loads only the libraries it uses.
  build({ ...shared, splitting: true, entryPoints: { gt: 'src/cli/gt/main.ts' } }),
  // Agents call `bd` hundreds of times, so it is one script that starts from V8's cached code.
  build({ ...shared, banner: {}, entryPoints: { bd: 'src/cli/bd/start.ts', 'bd-load': 'src/cli/bd/load.ts' } }),
  build({
    ...shared,
    format: 'cjs',
    entryPoints: { 'bd-bundle': 'src/cli/bd/main.ts' },
    banner: { js: "(function(module,require,__module_url){'use strict';" },
    footer: { js: '})' },
    define: { 'import.meta.url': '__module_url' },
    supported: { 'dynamic-import': false },
    plugins: [loadOnFirstCall, largeLibrariesApart],
  }),
  ...largeLibraries.map((name) =>
    build({
      ...shared,
      format: 'cjs',
      banner: {},
      stdin: { contents: `export * from '${name}';`, resolveDir: '.' },
      outdir: undefined,
      outfile: `dist/bd-${name}.cjs`,
    }),
  ),
  // Whole, so that an upgrade cannot remove a chunk from under a running role.
  build({ ...shared, entryPoints: Object.fromEntries(roles.map((role) => [role, `src/${role}/main.ts`])) }),
]);
const warm = ['scripts/warm-bd.js', 'dist/bd-load.js', 'dist/bd.js'];
execFileSync(process.execPath, warm, { env: { BD_ACTOR: 'build' }, stdio: ['ignore', 'ignore', 'inherit'] });
rmSync('dist/bd-load.js');
