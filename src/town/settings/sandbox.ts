import * as z from 'zod';

export const variableNames = z.array(
  z.string().regex(/^[A-Za-z_]\w*\*?$/, 'expected the name of a variable, which may end in *'),
);

export const envSchema = z
  .strictObject({ pass: variableNames.default([]).describe('more variables that agents and gate commands get') })
  .prefault({});

const paths = z.array(z.string().regex(/^(\/|~\/)./, 'expected a path that starts with / or ~/'));

const pathInHome = z
  .string()
  .refine(
    (path) => path.split('/').every((part) => !['', '.', '..', '~'].includes(part)),
    'expected a path from the home folder, such as .cache/pip',
  );

/** The rig keys that say what agents, and the code that they write, can reach. */
export const sandboxKeys = {
  sandbox: z.enum(['auto', 'required', 'off']).default('auto').describe('auto, required or off'),
  sandbox_paths: z
    .strictObject({
      read: paths.default([]).describe('more files and folders that the sandbox can read'),
      write: paths.default([]).describe('files and folders that it can write'),
      caches: z
        .array(pathInHome)
        .default(['.npm/_cacache'])
        .describe("folders in its home that all the rig's sandboxes share"),
    })
    .prefault({}),
  env: envSchema,
};
