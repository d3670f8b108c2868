/** `npm run test:all` adds the tests that would take `npm test` past its 15 minutes on two cores. */
export const WITH_SLOW_TESTS = process.env.SLOW_TESTS === '1';
