import type { Script } from 'node:vm';

// Not imported: importing one of Node's modules loads everything that it offers lazily, such as streams.
const { readFileSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const vm = process.getBuiltinModule('node:vm');

export interface Loaded {
  main(): Promise<void>;
  script: Script;
  cacheFile: string;
}

/** Loads the bundle of `bd` that sits beside `url`, with the code that V8 compiled for it at build time if that fits. */
export function loadBd(url: string): Loaded {
  const filename = fileURLToPath(new URL('bd-bundle.js', url));
  const cacheFile = `${filename}.${process.arch}-${process.version}.cache`;
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(cacheFile);
  } catch {
    // Another Node built it, so it is compiled afresh.
  }
  // The bundle is ASCII, and latin1 is the quickest way to read that.
  const script = new vm.Script(readFileSync(filename, 'latin1'), { filename, cachedData });
  const module = { exports: {} as Pick<Loaded, 'main'> };
  script.runInThisContext()(module, createRequire(url), url);
  return { main: module.exports.main, script, cacheFile };
}
