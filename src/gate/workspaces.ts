import { posix } from 'node:path';
import picomatch from 'picomatch';
import { parse as parseToml } from 'smol-toml';
import * as z from 'zod';
import { fileAt, pathsAt } from './change.ts';
import { parseManifest } from './manifest.ts';

export interface Workspace {
  folder: string;
  name: string;
  /** The names of the packages that it depends on. */
  needs: string[];
  /** Its own script for checking types, and the command that runs it. */
  typecheck?: { script: string; command: string };
}

interface Tree {
  paths: string[];
  read(path: string): Promise<string | undefined>;
}

const TYPECHECK_SCRIPTS = ['typecheck', 'type-check', 'check-types'];

/** The npm, Yarn, pnpm and Cargo workspaces of a commit. */
export async function workspacesAt(repo: string, commit: string): Promise<Workspace[]> {
  const paths = await pathsAt(repo, commit);
  const tree: Tree = { paths, read: async (path) => (paths.includes(path) ? fileAt(repo, commit, path) : undefined) };
  return [...(await nodeWorkspaces(tree)), ...(await cargoWorkspaces(tree))];
}

/** The folders that hold such a manifest and match the patterns. */
function members({ paths }: Tree, manifest: string, patterns: string[]): string[] {
  const tidy = (pattern: string): string => posix.normalize(pattern).replace(/\/$/, '');
  const wanted = patterns.filter((pattern) => !pattern.startsWith('!')).map(tidy);
  const ignore = patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => tidy(pattern.slice(1)));
  const matches = picomatch(wanted.filter(Boolean), { ignore: [...ignore, '**/node_modules/**'] });
  const folders = paths.filter((path) => path.endsWith(`/${manifest}`)).map(posix.dirname);
  return folders.filter((folder) => matches(folder));
}

/** The list under `packages:`, in either of the forms that YAML has for a list. */
function pnpmPatterns(yaml: string = ''): string[] {
  const list = yaml.replace(/(^|\s)#.*/g, '').match(/^packages:\s*(\[[^\]]*\]|(?:\s*-.*)+)/m)?.[1] ?? '';
  const items = list.startsWith('[') ? list.slice(1, -1).split(',') : list.split(/^\s*-/m);
  return items.map((item) => item.trim().replace(/^["']|["']$/g, '')).filter(Boolean);
}

async function nodeWorkspaces(tree: Tree): Promise<Workspace[]> {
  const root = parseManifest(await tree.read('package.json'));
  const pnpm = pnpmPatterns(await tree.read('pnpm-workspace.yaml'));
  const yarn = tree.paths.includes('yarn.lock') || root.packageManager.startsWith('yarn@');
  const tool = pnpm.length > 0 ? 'pnpm' : yarn ? 'yarn' : 'npm';
  const workspaces: Workspace[] = [];
  for (const folder of members(tree, 'package.json', [...root.workspaces, ...pnpm])) {
    const manifest = parseManifest(await tree.read(`${folder}/package.json`));
    const { dependencies, devDependencies, peerDependencies, optionalDependencies } = manifest;
    const script = TYPECHECK_SCRIPTS.find((name) => name in manifest.scripts);
    workspaces.push({
      folder,
      name: manifest.name || folder,
      needs: Object.keys({ ...dependencies, ...devDependencies, ...peerDependencies, ...optionalDependencies }),
      typecheck: script ? { script, command: `${tool} run ${script}` } : undefined,
    });
  }
  return workspaces;
}

const crates = z.record(z.string(), z.object({ package: z.string().optional() }).catch({})).catch({});
const crateTables = z.object({ dependencies: crates, 'dev-dependencies': crates, 'build-dependencies': crates });
const cargoSchema = crateTables.extend({
  package: z.object({ name: z.string() }).catch({ name: '' }),
  target: z.record(z.string(), crateTables).catch({}),
  workspace: z
    .object({ members: z.array(z.string()).catch([]), exclude: z.array(z.string()).catch([]) })
    .catch({ members: [], exclude: [] }),
});

function parseCargo(text: string = ''): z.output<typeof cargoSchema> {
  try {
    return cargoSchema.parse(parseToml(text));
  } catch {
    return cargoSchema.parse({});
  }
}

async function cargoWorkspaces(tree: Tree): Promise<Workspace[]> {
  const { workspace } = parseCargo(await tree.read('Cargo.toml'));
  const patterns = [...workspace.members, ...workspace.exclude.map((folder) => `!${folder}`)];
  const workspaces: Workspace[] = [];
  for (const folder of members(tree, 'Cargo.toml', patterns)) {
    const cargo = parseCargo(await tree.read(`${folder}/Cargo.toml`));
    const needs = [cargo, ...Object.values(cargo.target)]
      .flatMap((tables) => [tables.dependencies, tables['dev-dependencies'], tables['build-dependencies']])
      .flatMap((listed) => Object.entries(listed).map(([name, crate]) => crate.package ?? name));
    workspaces.push({ folder, name: cargo.package.name || folder, needs });
  }
  return workspaces;
}

/** The innermost workspace that holds a path. */
export function workspaceOf(workspaces: Workspace[], path: string): Workspace | undefined {
  return workspaces
    .filter(({ folder }) => path.startsWith(`${folder}/`))
    .sort((one, other) => other.folder.length - one.folder.length)[0];
}

/** These workspaces and all that depend on them, each after what it needs. */
export function withDependents(workspaces: Workspace[], touched: Workspace[]): Workspace[] {
  const affected = new Set(touched);
  // A set's loop also visits what is added on the way.
  for (const { name } of affected) for (const other of workspaces) if (other.needs.includes(name)) affected.add(other);
  const seen = new Set<Workspace>();
  const inOrder = (workspace: Workspace): Workspace[] => {
    if (seen.has(workspace)) return [];
    seen.add(workspace);
    return [...[...affected].filter(({ name }) => workspace.needs.includes(name)).flatMap(inOrder), workspace];
  };
  return [...affected].flatMap(inOrder);
}
