import { defineConfig } from 'vitest/config';
import usual from '../../../vitest.config.ts';

export default defineConfig({
  test: { ...usual.test, include: ['test/releases/save/main.ts'], testTimeout: 3_600_000 },
});
