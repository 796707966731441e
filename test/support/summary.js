import { MinimalReporter } from "vitest/node";

/** Prints only the failures and the totals, and says where the tests that `npm test` leaves out are run. */
export default class Summary extends MinimalReporter {
  onTestRunEnd(modules, ...rest) {
    super.onTestRunEnd(modules, ...rest);
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    const slow = skipped.filter(({ tags }) => tags.includes("slow"));
    if (slow.length > 0)
      this.log(`${slow.length} slow tests were left out. Run them with: npm run test:slow\n`);
  }
}
