import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';

export interface Bundle {
  main(): Promise<void>;
  script: Script;
  cacheFile: string;
}

/** Loads a program's bundle, with the code that V8 compiled for it at build time if that fits this Node. */
export function loadBundle(filename: string): Bundle {
  const cacheFile = `${filename}.${process.arch}-${process.version}.cache`;
  let cachedData: Buffer | undefined;
  try {
    cachedData = readFileSync(cacheFile);
  } catch {
    // Another Node built it, so it is compiled afresh.
  }
  // The build leaves only ASCII in it, which needs no decoding.
  const script = new Script(readFileSync(filename, 'latin1'), { filename, cachedData });
  const module = { exports: {} as Pick<Bundle, 'main'> };
  script.runInThisContext()(module, createRequire(filename), pathToFileURL(filename).href);
  return { main: module.exports.main, script, cacheFile };
}
