import { expect, test, vi } from "vitest";
import { call } from "../support/http.js";
import { freePort } from "../support/ports.js";
import { serverForTest } from "../support/server.js";

test("the routes that load at first use all appear at once, so the OpenAPI document never lacks some", async () => {
  const { app, issuer } = await serverForTest();
  const { router } = app;
  const sizesSeen = new Set();
  const register = router.register.bind(router);
  vi.spyOn(router, "register").mockImplementation((...route) => {
    queueMicrotask(() => sizesSeen.add(router.stack.length));
    return register(...route);
  });
  expect((await call(`${issuer}/openapi.json`)).body.paths).toHaveProperty(["/v1/approvals"]);
  expect([...sizesSeen]).toEqual([router.stack.length]);
});

test.each(["/mcp", "/proxy"])(
  "under an issuer whose path is %s, the first request for the console is not taken for a provider's",
  async (path) => {
    const PORT = await freePort();
    const { issuer } = await serverForTest({ PORT, ISSUER: `http://127.0.0.1:${PORT}${path}` });
    const { headers } = await call(`${issuer}/admin`);
    expect(headers.get("location")).toContain(`${path}/auth/sign-in?next=`);
  },
);
