import { expect, test } from "vitest";
import { fillSignIn, useChromium } from "../support/chromium.js";
import { press, review, watchForErrors } from "../support/page-review.js";
import { useServer } from "../support/server.js";

const server = await useServer({
  TERMS_URL: "https://example.com/terms",
  PRIVACY_URL: "https://example.com/privacy",
  SUPPORT_URL: "mailto:help@example.com",
});
const { newPage } = await useChromium();

test("a password is shown and hidden from the keyboard, and is hidden again as its form is sent", async () => {
  const [page, user] = [watchForErrors(await newPage()), await server.addUser()];
  await page.goto(`${server.issuer}/account/security/password`);
  const field = page.getByLabel("Password");
  await page.getByLabel("Email").fill(user.email);
  await field.fill(user.password);
  await page.keyboard.press("Tab");
  const types = [];
  for (let presses = 0; presses < 3; presses++) {
    await page.keyboard.press("Space");
    types.push(await field.getAttribute("type"));
  }
  expect(types).toEqual(["text", "password", "text"]);
  await review(page, "password-shown");

  await page.evaluate(() =>
    document.addEventListener("submit", ({ target }) =>
      sessionStorage.setItem("sent as", target.password.type),
    ),
  );
  await press(page, "Sign in");
  await page.waitForURL("**/account/security/password");
  expect(await page.evaluate(() => sessionStorage.getItem("sent as"))).toBe("password");

  await press(page, "Show New password");
  expect(await page.getByLabel("New password").getAttribute("type")).toBe("text");
  await review(page, "password-shown-in-console");
});

test("without JavaScript there is no button that would do nothing", async () => {
  const page = await newPage({ javaScriptEnabled: false });
  await page.goto(`${server.issuer}/account`);
  expect(await page.getByRole("button").allTextContents()).toEqual(["Sign in"]);
  await fillSignIn(page, await server.addUser());
  await page.waitForURL("**/account");
});
