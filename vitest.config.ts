import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** Files that use the real stores or keep the machine busy. */
const HEAVY = ['test/**/*.servers.test.ts', 'test/deploy/**/*.test.ts'];

export default defineConfig({
  test: {
    // Vitest would leave a core idle, and most of these tests wait for a process or a server.
    maxWorkers: Math.min(4, availableParallelism()),
    env: {
      AWS_ACCESS_KEY_ID: 'testing',
      AWS_SECRET_ACCESS_KEY: 'testing',
      AWS_SESSION_TOKEN: '',
      AWS_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: HEAVY,
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        extends: true,
        test: {
          name: 'servers',
          include: HEAVY,
          globalSetup: 'test/support/stores-setup.ts',
          sequence: { groupOrder: 1 },
          testTimeout: 180_000,
          hookTimeout: 300_000,
        },
      },
    ],
  },
});
