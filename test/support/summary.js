import { MinimalReporter } from "vitest/node";

/** Prints only the failures and the totals, and says where the tests that `npm test` leaves out are run. */
export default class Summary extends MinimalReporter {
  onTestRunEnd(...results) {
    super.onTestRunEnd(...results);
    if (this.ctx.config.mode === "quick")
      this.log("Slow tests were left out. Run them with: npm run test:slow\n");
  }
}
