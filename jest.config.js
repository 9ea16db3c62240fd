const common = {
  testEnvironment: 'node',
  // Any other global is read through a proxy, which is slow. No module may declare one of these names, as CDK does Map.
  sandboxInjectedGlobals:
    'Array ArrayBuffer BigInt JSON Math Number Object Promise Reflect String Symbol Uint8Array'.split(' '),
  // p-map and hyparquet ship only as ES modules, which jest cannot require on Node 20.
  transform: {
    '\\.ts$|/p-map/index\\.js$|/hyparquet(-writer)?/src/.*\\.js$': [
      '@swc/jest',
      { jsc: { target: 'es2022' }, module: { type: 'commonjs' } },
    ],
  },
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transformIgnorePatterns: ['/node_modules/(?!(p-map|hyparquet|hyparquet-writer)/)'],
  modulePathIgnorePatterns: ['<rootDir>/(dist|cdk\\.out|\\.local)/'],
  setupFiles: ['<rootDir>/test/support/offline.ts', '<rootDir>/test/support/same-realm.ts'],
};

module.exports = {
  testTimeout: 60_000,
  projects: [
    {
      ...common,
      displayName: 'unit',
      globalSetup: '<rootDir>/test/support/global-setup.ts',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/(e2e|spark)/', '\\.readers\\.test\\.ts$'],
    },
    {
      ...common,
      // Other engines read the table. These need Python, and no emulator.
      displayName: 'readers',
      testMatch: ['<rootDir>/test/**/*.readers.test.ts'],
    },
    {
      ...common,
      displayName: 'e2e',
      testMatch: ['<rootDir>/test/e2e/**/*.test.ts'],
      globalSetup: '<rootDir>/test/e2e/support/global-setup.ts',
      globalTeardown: '<rootDir>/test/e2e/support/global-teardown.ts',
    },
  ],
};
