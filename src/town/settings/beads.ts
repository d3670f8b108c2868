/** The rig keys that belong to its issue store. */
export const beadsKeys = {};
