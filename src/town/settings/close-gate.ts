/** The rig keys that belong to the close gate. */
export const closeGateKeys = {};
