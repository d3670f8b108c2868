import * as z from 'zod';

const table = z.record(z.string(), z.unknown()).catch({});
const patterns = z.array(z.string());

const manifestSchema = z.object({
  name: z.string().catch(''),
  packageManager: z.string().catch(''),
  scripts: table,
  workspaces: z.union([patterns, z.object({ packages: patterns }).transform(({ packages }) => packages)]).catch([]),
  dependencies: table,
  devDependencies: table,
  peerDependencies: table,
  optionalDependencies: table,
});

export type Manifest = z.output<typeof manifestSchema>;

/** A `package.json`. One that is missing or cannot be read is empty. */
export function parseManifest(text: string | undefined): Manifest {
  try {
    return manifestSchema.parse(JSON.parse((text ?? '').replace(/^\uFEFF/, '')));
  } catch {
    return manifestSchema.parse({});
  }
}
