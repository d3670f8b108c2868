import * as z from 'zod';

/** The rig keys that belong to its issue store. */
export const beadsKeys = {
  push_beads: z.boolean().default(false).describe('push the branch beads-sync whenever the issues change'),
};
